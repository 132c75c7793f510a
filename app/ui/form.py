"""Controls, and the settings behind them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

from priorpath.app.state.workspace import Workspace
from priorpath.app.ui.fields import Button, Field
from priorpath.app.ui.widget import Message, Widget


class Form(Widget):
    """Fields that wrap in rows. A refused entry is explained beside its field, and changes nothing.

    Args:
        on_change: Called with (name, checked value, live). It may raise a ValueError to refuse.
            `live` is true while a slider is held.
        fold: A title under which the form starts folded away.
    """

    def __init__(
        self,
        fields: Iterable[Field],
        on_change: Callable[[str, Any, bool], None],
        values: Mapping[str, Any] | None = None,
        fold: str = "",
    ) -> None:
        super().__init__("form", self._receive_entry, fold=fold, errors={})
        self._on_change = on_change
        self._fields: dict[str, Field] = {}
        self._values: dict[str, Any] = {}
        self.show(values or {}, fields)

    def show(self, values: Mapping[str, Any], fields: Iterable[Field] | None = None) -> None:
        """Show other values, or other fields too. This does not call `on_change`."""
        if fields is not None:
            self._fields = {field.name: field for field in fields}
        known = {**self._values, **values}
        shown = {name: known.get(name, field.default) for name, field in self._fields.items()}
        errors = self._state["errors"] if shown == self._values else {}
        self._values = shown
        self.set(fields=[f.describe() for f in self._fields.values()], values=shown, errors=errors)

    @property
    def values(self) -> dict[str, Any]:
        """What the form shows, with the entry that `on_change` is being told of."""
        return dict(self._values)

    def refuse(self, name: str, reason: str) -> None:
        """Explain beside a field why its entry was not taken."""
        self.set(errors={name: reason})

    def _receive_entry(self, message: Message) -> None:
        field = self._fields.get(str(message.get("name")))
        if field is None:
            return
        before = self._values
        self.set(errors={})
        try:
            value = field.check(message.get("value"))
            if not isinstance(field, Button):
                self._values = {**before, field.name: value}
            self._on_change(field.name, value, message.get("live") is True)
        except ValueError as error:
            self._values = before
            self.refuse(field.name, str(error))
        self.set(values=self._values)


class Settings:
    """One section of the workspace, checked by its fields, so that links and files carry it.

    What is stored but not valid reads as the default.
    """

    def __init__(self, workspace: Workspace, name: str, fields: Iterable[Field]) -> None:
        self._workspace, self._name = workspace, name
        self.fields = {field.name: field for field in fields}

    @property
    def values(self) -> dict[str, Any]:
        stored = self._workspace.section(self._name)
        values = {name: field.default for name, field in self.fields.items()}
        for name in stored.keys() & self.fields.keys():
            with suppress(ValueError):
                values[name] = self.fields[name].check(stored[name])
        return values

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def update(self, live: bool = False, **changes: Any) -> None:
        checked = {name: self.fields[name].check(value) for name, value in changes.items()}
        stored = self._workspace.section(self._name)
        self._workspace.set_section(self._name, {**stored, **checked}, live)

    def watch(self, callback: Callable[[], None]) -> None:
        """Call back when a value changes, and when a drag that changed one ends."""
        seen, in_drag = self.values, False

        def compare(*_: Any) -> None:
            nonlocal seen, in_drag
            values, live = self.values, self._workspace.live
            if values != seen or (in_drag and not live):
                seen, in_drag = values, live
                callback()

        self._workspace.param.watch(compare, ["sections", "live"])

    def form(self, *names: str, fold: str = "") -> Form:
        """Return a form, tied both ways, of the named fields or of all."""
        fields = [self.fields[name] for name in names or self.fields]
        form = Form(
            fields, lambda name, value, live: self.update(live, **{name: value}), self.values, fold
        )
        self.watch(lambda: form.show(self.values))
        return form
