"""A response that is given apart from the data, as `y`. It joins the table as a column, and is never a feature too."""

from typing import Any

from . import _core
from ._columns import as_array
from ._notes import tell
from ._tables import Source, is_sparse, named_columns

RESPONSE = "(response)"
WEIGHT = "(weight)"


def _as_vector(y: Any) -> tuple[Any, Any]:
    """The name, if it has one, and the values. A frame or a matrix of one column will do."""
    if (named := named_columns(y)) is not None:
        if len(named) != 1:
            raise _core.Error(f"y must be one column, and has {len(named)}")
        return named[0]
    if is_sparse(y):
        y = y.toarray()
    if isinstance(y, list | tuple) or len(getattr(y, "shape", ())) == 2:
        y = as_array(y)
        return None, y[:, 0] if y.shape[1:] == (1,) else y
    return getattr(y, "name", None), y


def _append(source: Source, name: str, values: Any) -> None:
    """Categories in a response keep their meaning as numbers or labels."""
    Source(source.table).add(name, values)


def _guard_features(source: Source, choice: _core.ColumnChoice, copies: set[int], own: set[str], usual: str) -> None:
    """Leaves out a column that equals y or that y is named after, and doubts one that is named like the response."""
    names = source.table.names()[:-1]
    ignored = {WEIGHT, *choice.ignore, *(item for items in choice.ignore for item in items.split(","))}
    may_leave_out = not source.keeps_columns and len(names) > 1
    for position, name in enumerate(names):
        is_y = position in copies or (name in own and not source.keeps_columns)
        if name in ignored or str(position + 1) in ignored:
            continue
        likeness = "equals y" if position in copies else "has the name of y" if is_y else "has the response's name"
        if is_y and may_leave_out:
            choice.ignore = [*choice.ignore, *source.references([position])]
            tell(
                [f"warning: the column '{name}' {likeness}, so it is no feature unless features= or the model names it"]
            )
        elif is_y or (name.casefold() == usual and not source.keeps_columns):
            tell([f"warning: the column '{name}' {likeness}, and may be a feature too; see ignore= and features="])


def add_response(source: Source, y: Any, choice: _core.ColumnChoice, usual_name: str) -> None:
    """For a fit. `usual_name` is the column in which the model would look for its response."""
    name, values = _as_vector(y)
    names = source.table.names()
    _append(source, RESPONSE, values)
    copies = {position for position in range(len(names)) if source.table.are_equal(position, len(names))}
    for position in sorted(() if source.keeps_columns else copies):
        found = names[position]
        is_named_so = found in (str(name), choice.response) or found.casefold() == usual_name.casefold()
        if is_named_so and names.count(found) == 1 and len(names) > 1:
            source.table.remove_last()
            choice.response = found
            tell([f"y is the column '{found}', which is therefore no feature"])
            return
    # The numbers that pandas gives to columns without names say nothing about what they hold.
    own = {text for text in (name, choice.response) if isinstance(text, str) and text}
    choice.response = RESPONSE
    if not choice.features:
        _guard_features(source, choice, copies, own, usual_name.casefold())


def align_with_training(source: Source, y: Any, columns: dict[str, Any]) -> None:
    """For new rows. `columns` is that part of the fit's record. Puts y, if given, where the response was."""
    table, variables = source.table, columns["variables"]
    table.has_header = table.has_header and not source.is_positional
    by_name, names, full_width = table.has_header and columns["header"], table.names(), columns["count"]
    response = next((variable["columns"][0] for variable in variables if variable["role"] == "response"), None)
    if response is None:
        if y is not None:
            raise _core.Error("y is given, and the model has no response")
        return
    if not by_name and (response["name"] == RESPONSE or y is not None):
        widths = {full_width - 1} if response["name"] == RESPONSE else {full_width - 1, full_width}
        if y is None:  # Just the columns that the model reads will do too.
            read = (variable["columns"] for variable in variables if variable["role"] in ("features", "data"))
            widths.add(len({column["position"] for group in read for column in group}))
        if len(names) not in widths:
            raise _core.Error(
                f"{table.name}: error: there are {len(names)} columns, and training had {full_width - 1} beside y\n"
                "  = without names, give the training columns in their order"
            )
    if y is None:
        return
    _append(source, response["name"], _as_vector(y)[1])
    if response["name"] in names if by_name else len(names) == full_width:
        table.swap(names.index(response["name"]) if by_name else response["position"] - 1, len(names))
        table.remove_last()
    elif not by_name:
        for position in range(len(names), response["position"] - 1, -1):
            table.swap(position - 1, position)
