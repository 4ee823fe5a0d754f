from wattfall.cli import main

main()
