"""From a firm's folder to inputs. The desk's README shows the way through these files."""
