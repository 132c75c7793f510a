// The waypoint editor: its tools, two linked planes, a 3-D view and a table.

import {clamp, h, remembered, set, throttle} from "./dom.js"
import {AXES, Box, ETA, R, VARTHETA} from "./editor/box.js"
import {Plane} from "./editor/plane.js"
import {Space} from "./editor/space.js"
import {Table} from "./editor/table.js"

const DRAG_MS = 25
// A hand that has not moved for this long gets the full path.
const REST_MS = 120
// Changing the table lays out the whole page, and nobody reads its numbers faster than this.
const TABLE_MS = 120
const ZOOM_STEP = 1.6
const TOOLS = [
  ["add", "+ Path", "Add a path"],
  ["copy", "Copy", "Copy this path"],
  ["delete", "Remove", "Remove this path"],
  ["routes", "Three routes", "Load three routes between the same two ends: r first, η first and ϑ first, as in the paper"],
  ["undo", "Undo", "Undo (Ctrl+Z)"],
  ["redo", "Redo", "Redo (Ctrl+Shift+Z)"],
  ["reset", "Reset", "Go back to this problem's preset path"],
  ["space", "3-D", "Show the paths in three dimensions"],
]

export function mount(root, link) {
  let state = null
  let terrain = null
  // What the planes show, and the same fitted to the paths. They differ once the user has zoomed or panned.
  let box = null
  let fitted = null
  let seen = new Set()
  let lastMoved = null
  let t = null
  // The waypoint under the hand. It overrules the server's state until the server has seen it.
  let local = null
  let serial = 0
  let resting = null
  let hinted = remembered("dragged") !== null

  const sendLive = throttle(link.send, DRAG_MS)
  const edits = {
    move(path, index, psi, live) {
      if (!hinted) remembered("dragged", "yes")
      hinted = true
      local = {type: "move", path, index, psi, live, serial: ++serial}
      lastMoved = psi
      sendLive.cancel()
      clearTimeout(resting)
      if (live) resting = setTimeout(() => link.send({type: "rest"}), REST_MS)
      ;(live ? sendLive : link.send)(local)
      drawPaths()
    },
    append: (psi) => link.send({type: "append", path: state.active, psi}),
    remove: (path, index) => link.send({type: "remove", path, index}),
    /** Zoom or pan, and say whether that changed the view. */
    look(moves) {
      const before = box.view
      for (const [axis, move] of Object.entries(moves)) box.move(Number(axis), move)
      if (box.view.flat().every((edge, i) => Math.abs(edge - before.flat()[i]) < 1e-9)) return false
      box.byHand = true
      draw()
      return true
    },
  }
  const planes = [new Plane(ETA, edits), new Plane(VARTHETA, edits)]
  const space = new Space()
  const table = new Table(link.send)
  const drawTable = (path) => table.draw(path, state.refusal)
  const drawTableSoon = throttle(drawTable, TABLE_MS)
  const letters = h("span", {"class": "tabs letters", "role": "group", "aria-label": "Path to edit"})
  const buttons = Object.fromEntries(TOOLS.map(([type, label, title]) =>
    [type, h("button", {title, "class": "small", onclick: () => link.send({type, path: state.active})}, label)]))
  const {add, copy, routes, undo, redo, reset} = buttons
  const tools = h("div", {"class": "tools"},
    h("div", {}, letters, add, copy, buttons.delete), h("div", {}, undo, redo, reset, routes, buttons.space))
  const zoomButton = (text, title, onclick) => h("button", {title, "aria-label": title, onclick}, text)
  const zooms = h("div", {"class": "zooms"},
    zoomButton("−", "Zoom out", () => zoom(ZOOM_STEP)), zoomButton("+", "Zoom in", () => zoom(1 / ZOOM_STEP)),
    zoomButton("Fit", "Fit the planes to the paths", () => { box = null; draw() }))
  root.append(tools, h("div", {"class": "views"}, h("div", {"class": "planes"}, planes.map((plane) => plane.node), zooms), space.node), table.node)

  /** Zoom both planes about the waypoint that was moved last, or else the active path's end. */
  function zoom(factor) {
    const psi = lastMoved ?? shownPaths().at(-1)?.waypoints.at(-1)
    const about = (axis) => (!psi || (axis === R && psi[R] < 0) ? 0.5 : clamp(box.up(axis, psi[axis]), 0, 1))
    edits.look(AXES.map((axis) => ({factor, about: about(axis)})))
  }

  function shownPaths() {
    const active = local?.path ?? state.active
    const paths = state.paths.map((path) => (path.name !== local?.path || local.index >= path.waypoints.length
      ? path : {...path, waypoints: path.waypoints.with(local.index, local.psi), events: []}))
    return paths.sort((a, b) => (a.name === active) - (b.name === active))
  }

  function drawCursors(paths = shownPaths()) {
    if (box === null) return
    planes.forEach((plane) => plane.drawCursors(paths, t))
    if (state.space) space.draw(fitted, paths, t)
  }

  /** Fit the planes to the paths and the atlas. A view chosen by hand stays until a new waypoint lies outside it. */
  function fit() {
    const waypoints = shownPaths().flatMap((path) => path.waypoints)
    const corners = !terrain || waypoints.length === 0 ? [] : [0, -1].map((end) =>
      waypoints[0].with(R, Math.max(terrain.r.at(end), Number.MIN_VALUE)).with(terrain.axis, terrain.size.at(end)))
    const isLost = (psi) => !seen.has(String(psi)) && !(box.shows(ETA, psi) && box.shows(VARTHETA, psi))
    const chosen = box?.byHand && !waypoints.some(isLost) && {view: box.view, byHand: true}
    fitted = new Box(state.ranges, waypoints).fit([...waypoints, ...corners], box && fitted.view)
    box = Object.assign(new Box(state.ranges, waypoints), chosen || {view: fitted.view})
    seen = new Set(waypoints.map(String))
  }

  function draw() {
    // The axes hold still under the hand.
    if (box === null || (local === null && !planes.some((plane) => plane.held))) fit()
    for (const plane of planes) plane.drawFrame(box, terrain)
    drawPaths()
  }

  function drawPaths() {
    const paths = shownPaths()
    for (const plane of planes) plane.drawPaths(paths, !hinted && paths.length === 1)
    drawTableSoon.cancel()
    if (paths.length > 0) (local?.live ? drawTableSoon : drawTable)(paths.at(-1))
    drawCursors(paths)
  }

  function drawTools() {
    tools.hidden = !state.tools
    table.node.hidden = !state.table
    set(space.node, {hidden: !state.space})
    set(buttons.space, {"aria-pressed": String(state.space)})
    for (const [type, button] of Object.entries(buttons)) button.disabled = state.disabled.includes(type)
    if (letters.textContent !== state.paths.map((path) => path.name).join("")) {
      letters.replaceChildren(...state.paths.map(({name, colour}) => h("button", {
        "style": `--path: ${colour}`, "aria-label": `Edit path ${name}`, onclick: () => link.send({type: "select", path: name}),
      }, name)))
    }
    for (const button of letters.children) set(button, {"aria-pressed": String(button.textContent === state.active)})
  }

  link.onState((next) => {
    if (next.problem !== state?.problem || String(Object.values(next.ranges)) !== String(Object.values(state.ranges))) box = lastMoved = null
    // The sidebar widens for the 3-D view a moment later, by just as much, so no resize is seen.
    if (next.space !== state?.space) requestAnimationFrame(draw)
    state = next
    t ??= state.t
    if (local !== null && !local.live && state.seen >= local.serial) local = null
    drawTools()
    draw()
  })
  link.onBulk((next) => {
    terrain = next && {...next, serial: (terrain?.serial ?? 0) + 1}
    draw()
  })
  new ResizeObserver(draw).observe(planes[0].node.parentNode)

  const signal = link.signal
  window.addEventListener("priorpath:cursor", ({detail}) => {
    if (detail.line === state.line) { t = detail.t; drawCursors() }
  }, {signal})
  window.addEventListener("keydown", (event) => {
    const typing = event.composedPath()[0].matches?.("input[type=text], textarea")
    if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z" && !typing && root.offsetWidth > 0) {
      event.preventDefault()
      link.send({type: event.shiftKey ? "redo" : "undo"})
    }
  }, {signal})
}
