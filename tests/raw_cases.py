"""Invented PSS/E RAW cases on four buses, in each version's layout."""

KILOVOLTS = {101: 345, 102: 345, 103: 138, 104: 13.8}


def line(start, end, circuit="1", x=0.04, ratings=(700, 700), status=1, version=33):
    name, more = ("'A, B / C',", "0," * 10) if version > 33 else ("", "0,")
    return f"{start},{end},'{circuit:2}',2.0E-3,{x},0.0,{name}{ratings[0]},{ratings[1]},{more}0,0,0,0,{status},1,20.0"


def transformer(*buses, codes="1,1", status=1, impedances="0,0.04,100", windings=("1.0,0", "1.0,0", "1.0,0")):
    ends = ",".join(map(str, (*buses, 0)[:3]))
    rated = [f"{it},0.0,{700 + n},{800 + n},0" for n, it in enumerate(windings)][: len(buses)]
    return "\n".join([f"{ends},'1 ',{codes},1,0,0,2,'T 1/2',{status},1,1.0", impedances, *rated])


def case(*lines, transformers=(), switches=(), version=33, types=None):
    first = f"0, 100.00, {version}, 0, 1, 60.00 / a comment" if version > 30 else f"0, 100.00 / PSS/E-{version}.3 MON"
    sections = [
        ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1 ", "SET 1"'] if version > 33 else None,
        [f"{bus},'BUS {bus}',{kv},{(types or {}).get(bus, 1)},1,1,1" for bus, kv in KILOVOLTS.items()],
        ["102,'1 ',1,1,1,50.0,10.0"],
        ["102,'1 ',1,0.0,5.0"] if version > 30 else None,
        ["101,'1 ',50.0,10.0"],
        lines,
        switches if version > 33 else None,
        transformers,
    ]
    heading = ["@!IC, SBASE, REV"] * (version > 33)
    rows = (row for it in sections if it is not None for row in (*heading, *it, "0 / END OF A SECTION"))
    return "\n".join([*heading, first, "O'BRIEN'S \"GRID", "", *rows, "Q", ""])


def ring(version=33):
    rows = (101, 102, "1", 0.04, (90, 110)), (101, 102, "2", 0.04, (90, 0), 0), (101, -103), (102, 104, "bc")
    return case(*(line(*it, version=version) for it in rows), transformers=[transformer(103, 104)], version=version)


def three_windings(status=1):
    impedances = "0,0.1,100, 0,0.1,50, 0,0.2,50, 1.0,0.0"  # 0.1, 0.2 and 0.4 on the system's base
    return transformer(101, 103, 104, codes="1,2", status=status, impedances=impedances)
