"""A response that is given apart from the data, as `y`. It joins the table as columns, and is never a feature too."""

from typing import Any

from . import _core
from ._columns import as_array
from ._notes import tell
from ._tables import Source, is_sparse, named_columns

RESPONSE = "(response)"
WEIGHT = "(weight)"

# The name, if it has one, and the values.
Column = tuple[Any, Any]


def _entry_name(label: Any) -> str:
    """For the column that holds one entry of a vector response."""
    return f"(response {label})"


def _is_added(name: str) -> bool:
    return name == RESPONSE or (name.startswith("(response ") and name.endswith(")"))


def _columns_of(y: Any, wanted: list[str]) -> list[Column]:
    """One for each of the wanted names, if there are any. They are in that order if they have just those names."""
    columns = named_columns(y)
    if columns is None:
        y = y.toarray() if is_sparse(y) else y
        if isinstance(y, list | tuple) or len(getattr(y, "shape", ())) == 2:
            y = as_array(y)
        columns = [(None, own) for own in y.T] if getattr(y, "ndim", 1) == 2 else [(getattr(y, "name", None), y)]
    if not columns or (wanted and len(columns) != len(wanted)):
        count = f"{len(wanted)} columns" if len(wanted) > 1 else "one column"
        raise _core.Error(f"y must be {count}, and has {len(columns)}")
    by_name = {key: column for column in columns for key in (str(column[0]), _entry_name(column[0]))}
    return [by_name[name] for name in wanted] if all(name in by_name for name in wanted) and wanted else columns


def _append(source: Source, name: str, values: Any) -> None:
    """Categories in a response keep their meaning as numbers or labels."""
    Source(source.table).add(name, values)


def _guard_features(source: Source, choice: _core.ColumnChoice, copies: set[int], own: set[str], usual: str) -> None:
    """Leaves out a column that equals y or that y is named after, and doubts one that is named like the response."""
    names = {position: name for position, name in enumerate(source.table.names()) if not _is_added(name)}
    ignored = {WEIGHT, *choice.ignore, *(item for items in choice.ignore for item in items.split(","))}
    may_leave_out = not source.keeps_columns and len(names) > 1
    for position, name in names.items():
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


def _add_column(source: Source, column: Column, choice: _core.ColumnChoice, usual: str, added_name: str) -> str:
    """Returns the name under which the table has it."""
    name, values = column
    names = source.table.names()
    _append(source, added_name, values)
    copies = {position for position in range(len(names)) if source.table.are_equal(position, len(names))}
    for position in sorted(() if source.keeps_columns else copies):
        found = names[position]
        is_named_so = found in (str(name), choice.response) or found.casefold() == usual.casefold()
        if is_named_so and names.count(found) == 1 and len(names) > 1:
            source.table.remove_last()
            tell([f"y is the column '{found}', which is therefore no feature"])
            return found
    # The numbers that pandas gives to columns without names say nothing about what they hold.
    own = {text for text in (name, choice.response) if isinstance(text, str) and text}
    if not choice.features:
        _guard_features(source, choice, copies, own, usual.casefold())
    return added_name


def add_response(source: Source, y: Any, choice: _core.ColumnChoice, usual_names: list[str]) -> None:
    """For a fit. `usual_names` are the columns in which the model would look for its response."""
    columns = _columns_of(y, usual_names)
    names = []
    for k, column in enumerate(columns):
        added_name = RESPONSE if len(columns) == 1 else _entry_name(k + 1 if column[0] is None else column[0])
        names.append(_add_column(source, column, choice, usual_names[k] if usual_names else "", added_name))
    choice.response = ",".join(names)


def _check_width(table: _core.Table, columns: dict[str, Any], responses: list[dict[str, Any]], has_y: bool) -> None:
    """For new rows whose columns are found by their order."""
    beside_y = columns["count"] - len(responses)
    widths = {beside_y} if any(_is_added(own["name"]) for own in responses) else {beside_y, columns["count"]}
    if not has_y:  # Just the columns that the model reads will do too.
        read = (variable["columns"] for variable in columns["variables"] if variable["role"] in ("features", "data"))
        widths.add(len({column["position"] for group in read for column in group}))
    if table.width() not in widths:
        raise _core.Error(
            f"{table.name}: error: there are {table.width()} columns, and training had {beside_y} beside y\n"
            "  = without names, give the training columns in their order"
        )


def align_with_training(source: Source, y: Any, columns: dict[str, Any]) -> None:
    """For new rows. `columns` is that part of the fit's record. Puts y, if given, where the response was."""
    table = source.table
    table.has_header = table.has_header and not source.is_positional
    by_name, is_full = table.has_header and columns["header"], table.width() == columns["count"]
    responses = [own for group in columns["variables"] if group["role"] == "response" for own in group["columns"]]
    if not responses:
        if y is not None:
            raise _core.Error("y is given, and the model has no response")
        return
    if not by_name and (y is not None or any(_is_added(own["name"]) for own in responses)):
        _check_width(table, columns, responses, y is not None)
    if y is None:
        return
    given = zip(responses, _columns_of(y, [own["name"] for own in responses]), strict=True)
    for response, (_, values) in sorted(given, key=lambda pair: pair[0]["position"]):
        names = table.names()
        _append(source, response["name"], values)
        if response["name"] in names if by_name else is_full:
            table.swap(names.index(response["name"]) if by_name else response["position"] - 1, len(names))
            table.remove_last()
        elif not by_name:
            for position in range(len(names), response["position"] - 1, -1):
                table.swap(position - 1, position)
