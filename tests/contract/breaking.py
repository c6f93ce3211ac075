"""What a new OpenAPI document would break for a client that was written against an old one.

A request may grow more permissive and a reply more specific, and never the other way round. A reply may gain
fields, and values of an enumeration.
"""

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaking_changes(old, new):
    return list(_Comparison(old, new).operations())


class _Comparison:
    def __init__(self, old, new):
        self.old = old
        self.new = new

    def operations(self):
        for path, methods in self.old["paths"].items():
            for method, was in methods.items():
                place = f"{method.upper()} {path}"
                now = self.new["paths"].get(path, {}).get(method)
                if now is None:
                    yield f"{place} is gone"
                    continue
                if now["operationId"] != was["operationId"]:
                    yield f"{place} has another operation id"
                yield from self.schemas(_inputs(was), _inputs(now), place, request=True)
                yield from self.schemas(_outputs(was), _outputs(now), place, request=False)

    def schemas(self, was, now, place, request):
        # Each form that one side may send must be one that the other side takes.
        olds = _forms(was, self.old)
        news = _forms(now, self.new)
        for sent in olds if request else news:
            pairs = [(sent, taken) if request else (taken, sent) for taken in (news if request else olds)]
            faults = [list(self.form(a, b, place, request)) for a, b in pairs if _tag(a) == _tag(b)]
            yield from min(
                faults, key=len, default=[f"{place} has {'lost' if request else 'gained'} {_tag(sent)}"]
            )

    def form(self, was, now, place, request):
        if request:
            yield from (f"{place} has a tighter {name}" for name in _tightened(was, now))
            if any(key in was and was[key] != now.get(key) for key in ("default", "x-default")):
                yield f"{place} has another default"
        needed, promised = (now, was) if request else (was, now)
        for name in set(needed.get("required", ())) - set(promised.get("required", ())):
            yield f"{place}/{name} is {'now required' if request else 'no longer always sent'}"
        for name, field in was.get("properties", {}).items():
            if name not in now.get("properties", {}):
                yield f"{place}/{name} is gone"
            elif name != "children":  # A tree's nodes are of the form that is being compared.
                yield from self.schemas(field, now["properties"][name], f"{place}/{name}", request)
        for inner in ("items", "additionalProperties"):
            if isinstance(was.get(inner), dict) and isinstance(now.get(inner), dict):
                yield from self.schemas(was[inner], now[inner], f"{place}/*", request)


def _forms(schema, document):
    own = {name: value for name, value in schema.items() if name not in ("$ref", "anyOf", "oneOf")}
    if "$ref" in schema:
        return _forms(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]] | own, document)
    branches = schema.get("anyOf") or schema.get("oneOf")
    return [form | own for branch in branches for form in _forms(branch, document)] if branches else [own]


def _tag(form):
    return form.get("properties", {}).get("name", {}).get("const") or form.get("type", "anything")


def _tightened(was, now):
    yield from (name for name in _LOWER if name in now and (name not in was or now[name] > was[name]))
    yield from (name for name in _UPPER if name in now and (name not in was or now[name] < was[name]))
    if now.get("pattern") not in (None, was.get("pattern")):
        yield "pattern"
    before, after = (form.get("enum", [form["const"]] if "const" in form else None) for form in (was, now))
    if after is not None and (before is None or set(before) - set(after)):
        yield "set of values"


def _contents(holder, prefix):
    return {
        f"{prefix} {media}": content.get("schema", {}) for media, content in holder.get("content", {}).items()
    }


def _inputs(operation):
    parameters = operation.get("parameters", [])
    body = operation.get("requestBody", {})
    return {
        "properties": {p["name"]: p["schema"] for p in parameters} | _contents(body, "body"),
        "required": [p["name"] for p in parameters if p.get("required")]
        + ["body"] * body.get("required", False),
    }


def _outputs(operation):
    properties = {}
    for status, reply in operation["responses"].items():
        properties |= {status: {}} | _contents(reply, status)
    return {"properties": properties}
