"""Where a later surface does anything but add to an earlier one. Both are JSON with schemas in it.

What Wattfall is given may ask for no more than it did. What it gives may promise no less, and may gain choices.
"""

from functools import reduce
from operator import getitem

_PROSE = {"description", "summary", "title", "example", "examples", "info", "tags"}
_REACHED_BY_REFERENCE = {"components", "$defs"}
_NAMES = {"properties", "paths", "channels", "messages", "operations"}  # their keys are no keywords
_UPPER = {"maximum", "exclusiveMaximum", "maxLength", "maxItems"}
_LOWER = {"minimum", "exclusiveMinimum", "minLength", "minItems"}
_LIMITS = {*_UPPER, *_LOWER, "pattern", "enum", "type", "format"}


def breaks(old, new):
    """One line for each, with its place."""
    return list(dict.fromkeys(_Comparison(old, new).of(old, new, "", is_given=True)))


class _Comparison:
    def __init__(self, *documents):
        self._documents, self._open = documents, set()

    def of(self, old, new, place, is_given):
        if isinstance(old, list) and isinstance(new, list):
            yield from self._each_kept(old, new, place, is_given)
        elif isinstance(old, dict) and isinstance(new, dict):
            olds, news = _forms(old, self._documents[0]), _forms(new, self._documents[1])
            if (pair := (id(old), id(new), is_given)) in self._open:  # a schema may hold itself
                return
            self._open.add(pair)
            if len(olds) == len(news) == 1:
                found = list(self._keywords(olds[0], news[0], place, is_given))
            else:
                found = list(self._each_kept(olds, news, place, is_given))
                if not is_given and (more := _types(news) - _types(olds)):
                    found.append(f"{place}: may now be {' or '.join(sorted(more))}")
            self._open.remove(pair)
            yield from found
        elif old != new:
            yield f"{place}: was {old!r}, and is {new!r}"

    def _each_kept(self, olds, news, place, is_given):
        """In any order. The faults are those of the closest match."""
        for old in olds:
            if not isinstance(old, dict):
                yield from () if old in news else [f"{place}: {old!r} is gone"]
                continue
            tries = (list(self.of(old, it, place, is_given)) for it in news)
            yield from min(tries, key=len, default=[f"{place}: is empty"])

    def _keywords(self, old, new, place, is_given):
        for key in [it for it in {**old, **new} if it not in _PROSE | _REACHED_BY_REFERENCE]:
            was, now, here = old.get(key), new.get(key), f"{place}/{key}"
            if key == "required":
                was, now = ({"it"} if it is True else set(it or ()) for it in (was, now))
                fault, names = ("is now required", now - was) if is_given else ("may now be left out", was - now)
                yield from (f"{place}: {it} {fault}" for it in sorted(names))
            elif key == "parameters":
                yield from self.of(*map(_as_object, (was, now), self._documents), here, is_given=True)
            elif key not in old:
                if is_given and (key in _LIMITS or (key, now) == ("additionalProperties", False)):
                    yield f"{here}: is a new limit"
            elif key not in new:
                if not (is_given and key in _LIMITS):
                    yield f"{here}: is gone"
            elif key in _NAMES:
                yield from self._names(was, now, place, is_given, key)
            elif not (is_given and ((key in _UPPER and now > was) or (key in _LOWER and now < was))):
                yield from self.of(was, now, here, is_given and key != "responses")

    def _names(self, old, new, place, is_given, key):
        for name, was in old.items():
            if name not in new:
                yield f"{place}/{name}: is gone"
            elif key != "operations" or was["action"] != new[name]["action"]:  # their channels are compared anyway
                is_input = name.startswith("in.") if key == "channels" else is_given
                yield from self.of(was, new[name], f"{place}/{name}", is_input)


def _forms(schema, document):
    """A schema's alternatives, with references followed, so that how it is laid out does not matter."""
    rest = {key: it for key, it in schema.items() if key not in ("$ref", "anyOf", "oneOf")}
    if "$ref" in schema:
        return _forms(reduce(getitem, schema["$ref"].split("/")[1:], document) | rest, document)
    if forms := schema.get("anyOf") or schema.get("oneOf"):
        return [it for form in forms for it in _forms(rest | form, document)]
    if "const" in schema:
        return [{key: it for key, it in rest.items() if key != "const"} | {"enum": [schema["const"]]}]
    return [schema]


def _types(forms):
    return {str(it.get("type", "anything")) for it in forms}


def _as_object(parameters, document):
    named = {f"{it['in']} {it['name']}": it for one in parameters or () for it in _forms(one, document)}
    required = [name for name, it in named.items() if it.get("required")]
    return {"properties": {name: it["schema"] for name, it in named.items()}, "required": required}
