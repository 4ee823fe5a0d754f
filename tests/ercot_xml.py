"""A CSV's rows as ERCOT's XML twin of it."""


def report_xml(root, text):
    header, *rows = (it.split(",") for it in text.splitlines())
    cells = ("".join(f"<{name}>{cell}</{name}>" for name, cell in zip(header, it, strict=True)) for it in rows)
    elements = (f"<{root[:-1]}>{it}</{root[:-1]}>" for it in cells)
    return "\n".join(['<?xml version="1.0"?>', f'<{root} xmlns="urn:x">', *elements, f"</{root}>"])
