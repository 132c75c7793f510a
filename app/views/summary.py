"""The paths in words: each one's state and end, the cursor's readout, and how the ends compare."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from priorpath.app.state.study import Study
from priorpath.app.state.traces import Frame, Trace
from priorpath.app.ui import Cursor, Html, Markup, joined, markup
from priorpath.app.ui.theme import PATH_COLOURS
from priorpath.data.findings import entry_label
from priorpath.solver.hierarchical import same_minimum

ENTRIES_NAMED = 12


def letter(name: str) -> Markup:
    return markup('<span class="letter" style="--path: {}">{}</span>', PATH_COLOURS[name], name)


def brief(value: float) -> str:
    """Write a number with three digits, as 0.74 or 5.4e-6."""
    text = f"{value:.3g}" if value == 0 or abs(value) >= 1e-3 else f"{value:.2e}"
    digits, _, power = text.partition("e")
    return f"{float(digits):g}e{int(power)}" if power else text


def heading_lines(colour: str, lines: Iterable[str]) -> Markup:
    """Return lines that are cut short where they do not fit, so the plots below never move."""
    rows = (
        markup('<div title="{}">{}</div>', "" if isinstance(x, Markup) else x, x) for x in lines
    )
    return markup('<div class="heading" style="--path: {}">{}</div>', colour, joined(rows))


def heading(name: str, trace: Trace | None, pending: bool, stars: str = "") -> Markup:
    """Return three lines on one path: its state, its end and its support."""
    lines: list[str] = [markup("{} {}", letter(name), _state(name, trace, pending)), "", ""]
    if trace is not None and not pending:
        if trace.update.error:
            lines[1:] = [markup('<p class="error" role="alert">{}</p>', trace.update.error)]
        elif trace.frames:
            lines[1:] = _end(trace, trace.frames[-1]), stars or _support(trace, trace.frames[-1])
    return heading_lines(PATH_COLOURS[name], lines)


def _state(name: str, trace: Trace | None, pending: bool) -> Markup:
    stop = markup('<button data-action="stop" aria-label="Stop path {}">Stop</button>', name)
    if trace is None or pending:
        return markup("computing… {}", stop)
    update, count = trace.update, len(trace.frames)
    if update.error:
        return markup('<b class="error">failed</b>')
    failed = count - int(trace.column("converged").sum())
    state = markup('<b class="error">✕ {} of {} not converged</b>', failed, count)
    if trace.preview and update.done:
        return markup("preview, {}", state if failed else f"{count} points")
    if update.stopped:
        again = markup(
            '<button data-action="resume" aria-label="Run path {}">Run again</button>', name
        )
        return markup("stopped at {} of {} {}", count, trace.spec.points, again)
    if not update.done:
        t = trace.t[-1] if count else 0.0
        return markup('<progress value="{}"></progress> {} points {}', t, count, stop)
    folds = sum(event.kind == "fold" for event in trace.events)
    parts = [
        state if failed else "all converged",
        f"{update.seconds:.2f} s",
        *([f"{folds} fold{'s' * (folds > 1)}"] if folds else []),
    ]
    return joined(parts, " · ")


def _end(trace: Trace, end: Frame) -> str:
    where = "End" if trace.update.complete else f"At t = {end.snapshot.t:.2f}"
    error = "" if end.error is None else f", error {brief(100 * end.error)}%"
    return f"{where}: G = {end.snapshot.objective:.7g}{error}"


def _support(trace: Trace, end: Frame) -> str:
    names = [entry_label(trace.case, entry) for entry in end.support[:ENTRIES_NAMED]]
    if not names or trace.case.image_shape is not None:
        return f"Support: {len(end.support)} entries"
    more = ", …" if len(end.support) > ENTRIES_NAMED else ""
    return f"Support ({len(end.support)}): {', '.join(names)}{more}"


def verdict(traces: dict[str, Trace]) -> str:
    """Say whether whole paths ended at the same minimum."""
    ends = {name: trace.frames[-1].snapshot for name, trace in traces.items()}
    sentences = [
        f"{name} did not end at a minimum, so its end is not compared."
        for name, end in ends.items()
        if not end.converged
    ]
    groups: list[list[str]] = []
    for name in (name for name, end in ends.items() if end.converged):
        problem = traces[name].case.problem
        alike = (g for g in groups if same_minimum(problem, ends[g[0]], ends[name]))
        if (group := next(alike, None)) is None:
            groups.append([name])
        else:
            group.append(name)
    sentences += [f"{_listed(g)} ended at the same minimum." for g in groups if len(g) > 1]
    elsewhere = False
    for first, second in combinations(groups, 2):
        one, other = ends[first[0]], ends[second[0]]
        if one.psi != other.psi:
            elsewhere = True
            continue
        gap = other.objective - one.objective
        sentences.append(
            f"{_listed(second)} ended at a different minimum from {_listed(first)}, "
            f"with G {'higher' if gap > 0 else 'lower'} by {abs(gap):.4g}."
        )
    if elsewhere:
        sentences.append(
            "Ends at different (r, η, ϑ) are different minima; their G do not compare."
        )
    return " ".join(sentences)


def _listed(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


class Verdict(Html):
    """How the ends compare."""

    def __init__(self, study: Study) -> None:
        super().__init__(classes="line")
        self._study = study
        study.param.watch(self._draw, ["traces", "pending", "error"])
        self._draw()

    def _draw(self, *_: Any) -> None:
        study = self._study
        whole = {name: trace for name, trace in study.current().items() if trace.final}
        if study.error:
            self.show(markup('<span class="error" role="alert">{}</span>', study.error))
        elif len(study.workspace.paths) < 2:
            self._hint("Add a path to see if another route ends at the same minimum.")
        elif len(whole) < len(study.workspace.paths):
            self._hint("The ends are compared once every path is whole.")
        else:
            self.show(markup('<b role="status">{}</b>', verdict(whole)))

    def _hint(self, text: str) -> None:
        self.show(markup('<span class="hint">{}</span>', text))


def readout(name: str, frame: Frame) -> str:
    snapshot = frame.snapshot
    r, eta, vartheta = snapshot.psi
    power = f" (p = {2 * r / (1 + r):.2f})" if r > 0 else ""
    state = "" if snapshot.converged else " ✕ not converged"
    return (
        f"{name} at t = {snapshot.t:.2f}{state}: r = {brief(r)}{power}, "
        f"η = {brief(eta)}, ϑ = {brief(vartheta)}"
    )


def path_cursor(study: Study) -> Cursor:
    """Return a cursor that steps through the active path's samples, and reads out ψ at each."""
    cursor = Cursor(study.workspace)

    def label(*_: Any) -> None:
        trace = study.active_trace()
        if trace is None:
            cursor.set_stops([], [])
        else:
            labels = [readout(trace.spec.name, frame) for frame in trace.frames]
            cursor.set_stops(trace.t.tolist(), labels)

    study.param.watch(label, "traces")
    study.workspace.param.watch(label, "active")
    label()
    return cursor
