"""The waypoint editor: what each gesture in static/js/editor.js does to the workspace."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

from priorpath.app import limits
from priorpath.app.state.study import Study
from priorpath.app.state.traces import waypoint_times
from priorpath.app.state.workspace import LETTERS, PathSpec
from priorpath.app.ui import Cursor, Settings, Toggle, Widget
from priorpath.app.ui.fields import read_number
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.app.ui.widget import Message
from priorpath.data.case import Ranges
from priorpath.solver import checks
from priorpath.solver.arrays import Psi
from priorpath.solver.hierarchical import Route, matching_vartheta

SYMBOLS = ("r", "η", "ϑ")
MOST_EVENTS = 60


class Editor(Widget):
    """Two planes in which waypoints are dragged, with or without the tools and the table."""

    def __init__(
        self, study: Study, cursor: Cursor, tools: bool = True, table: bool = True
    ) -> None:
        self._study, self._workspace = study, study.workspace
        self.settings = Settings(study.workspace, "editor", [Toggle("space", "3-D view", False)])
        super().__init__(
            "editor",
            self._on_gesture,
            fill=True,
            tools=tools,
            table=table,
            line=cursor.line.id,
            t=study.workspace.cursor,
            seen=0,
            refusal=None,
        )
        self._in_hand = False
        self._draw()
        study.workspace.param.watch(self._draw, ["paths", "active", "live"])
        study.param.watch(self._draw, ["case", "traces", "pending"])
        self.settings.watch(self._draw)

    def set_terrain(self, terrain: dict[str, Any] | None) -> None:
        """Draw a map behind one plane, or none.

        Args:
            terrain: "axis" (1 for η, 2 for ϑ), a "label", the ascending edges "r" and "size" of
                its cells, and "colours"[row of size][column of r], each CSS or None.
        """
        self.set_bulk(terrain)

    def _draw(self, *_: Any) -> None:
        workspace, case = self._workspace, self._study.case
        if self._in_hand and workspace.live:
            return
        full = len(workspace.paths) >= limits.PATHS or case is None
        disabled = {
            "add": full,
            "copy": full,
            "delete": len(workspace.paths) < 2,
            "routes": case is None,
            "reset": case is None,
            "undo": not workspace.can_undo,
            "redo": not workspace.can_redo,
        }
        self.set(
            paths=[self._describe(spec) for spec in workspace.paths],
            active=workspace.active,
            ranges=asdict(Ranges() if case is None else case.ranges),
            problem=str(hash(self._study.key)),
            space=self.settings["space"],
            disabled=[name for name, off in disabled.items() if off],
        )

    def _describe(self, spec: PathSpec) -> dict[str, Any]:
        trace = self._study.traces.get(spec.name)
        fresh = trace is not None and trace.spec == spec and spec.name not in self._study.pending
        events = trace.events[:MOST_EVENTS] if fresh else []
        return {
            **asdict(spec),
            "colour": PATH_COLOURS[spec.name],
            "times": waypoint_times(spec),
            "events": [{"kind": event.kind, "t": event.t, "psi": event.psi} for event in events],
        }

    def _on_gesture(self, message: Message) -> None:
        workspace, kind = self._workspace, message.get("type")
        if kind == "rest":
            self._study.rest()
            return
        # While the hand moves, the browser draws the waypoint itself, and needs no answer.
        self._in_hand = kind == "move" and message.get("live") is True
        if not self._in_hand:
            self.set(refusal=None, seen=message.get("serial", self._state["seen"]))
        spec = workspace.path(str(message.get("path")))
        if kind == "undo":
            workspace.undo()
        elif kind == "redo":
            workspace.redo()
        elif kind == "space":
            self.settings.update(space=not self.settings["space"])
        elif spec is None:
            return
        elif kind in ("move", "type", "append", "split", "remove", "match"):
            last = len(spec.waypoints) - 1
            index = checks.count("The waypoint", message.get("index", last), 0, last)
            try:
                edited = spec.with_waypoints(_edited(spec, index, message))
            except ValueError as error:
                if not self._state["table"]:
                    raise
                place = {"path": spec.name, "index": index, "field": message.get("field")}
                self.set(refusal={**place, "reason": str(error)})
            else:
                workspace.set_path(edited, live=message.get("live") is True)
        elif self._study.case is not None:
            self._change_paths(str(kind), spec)

    def _change_paths(self, kind: str, spec: PathSpec) -> None:
        workspace, preset = self._workspace, self._study.preset()
        unused = [name for name in LETTERS if workspace.path(name) is None]
        if kind == "select":
            workspace.active = spec.name
        elif kind == "reset":
            workspace.set_paths([preset])
        elif kind == "routes":
            workspace.set_paths(three_routes(preset), LETTERS[0])
        elif kind == "delete" and len(workspace.paths) > 1:
            workspace.set_paths([path for path in workspace.paths if path is not spec])
        elif kind == "copy" and unused:
            workspace.set_path(replace(spec, name=unused[0]))
        elif kind == "add" and unused:
            # A route of its own, so that the new path does not hide under an old one.
            workspace.set_path(three_routes(preset)[LETTERS.index(unused[0])])


def three_routes(preset: PathSpec) -> list[PathSpec]:
    """Return the routes between a path's ends that move r, η or ϑ first, as the paper's do."""
    start = preset.waypoints[0]
    end = next((psi for psi in preset.waypoints[::-1] if psi != start and psi[0] > 0), start)
    routes = []
    for axis, name in enumerate(LETTERS):
        r, eta, vartheta = (end[i] if i == axis else start[i] for i in range(3))
        routes.append(replace(preset, name=name).with_waypoints([start, (r, eta, vartheta), end]))
    return routes


def _edited(spec: PathSpec, index: int, message: Message) -> list[Any]:
    """Return the waypoints after one gesture. `PathSpec` checks them."""
    waypoints: list[Any] = list(spec.waypoints)
    psi = spec.waypoints[index]
    match message:
        case {"type": "move"}:
            waypoints[index] = message.get("psi")
        case {"type": "append"}:
            waypoints.append(message.get("psi"))
        case {"type": "remove"}:
            del waypoints[index]
        case {"type": "split"}:
            waypoints.insert(index + 1, _next_waypoint(spec, index))
        case {"type": "match"}:
            waypoints[index] = (*psi[:2], matching_vartheta(waypoints[index - 1], *psi[:2]))
        case {"type": "type", "texts": [_, _, _] as texts}:
            waypoints[index] = [
                value if text is None else read_number(symbol, text)
                for symbol, value, text in zip(SYMBOLS, psi, texts, strict=True)
            ]
    return waypoints


def _next_waypoint(spec: PathSpec, index: int) -> Psi:
    """Return the middle of the leg after a waypoint; with none, or a jump, a place nearby."""
    r, eta, vartheta = psi = spec.waypoints[index]
    following = spec.waypoints[index + 1 : index + 2]
    if following and following[0][0] * r > 0:
        r, eta, vartheta = Route([psi, *following], 2, spec.spacing).at(0.5)
    else:
        r += math.copysign(0.3, r) * (1 if abs(r) < 1.5 else -1)
    return float(f"{r:.6g}"), float(f"{eta:.6g}"), float(f"{vartheta:.6g}")
