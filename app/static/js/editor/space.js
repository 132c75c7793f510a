// The paths in all three dimensions, to be turned by pointer or arrow keys.

import {clamp, svg} from "../dom.js"
import {ETA, VARTHETA} from "./box.js"
import {at, legs} from "./geometry.js"

const CORNERS = [0, 1].flatMap((x) => [0, 1].flatMap((y) => [0, 1].map((z) => [x, y, z])))
const EDGES = CORNERS.flatMap((from) => [0, 1, 2].filter((i) => from[i] === 0).map((i) => [from, from.with(i, 1)]))
const LABELS = [["r", [1.15, 0, 0]], ["log η", [-0.15, 1.05, -0.12]], ["log ϑ", [0, 0, 1.08]]]

export class Space {
  constructor() {
    this.turn = 0.5
    this.tilt = 0.4
    this.node = svg("svg", {
      "class": "space", "viewBox": "-110 -110 220 220", "tabindex": 0, "role": "img",
      "aria-label": "The paths in three dimensions. Drag or use the arrow keys to turn them.",
      onpointerdown: (event) => { this.node.setPointerCapture(event.pointerId); this.from = event },
      onpointermove: (event) => {
        if (!this.node.hasPointerCapture(event.pointerId)) return
        this.rotate((event.clientX - this.from.clientX) / 80, (event.clientY - this.from.clientY) / 80)
        this.from = event
      },
      onkeydown: (event) => {
        const by = {ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1]}[event.key]
        if (by) { event.preventDefault(); this.rotate(...by) }
      },
    })
  }

  rotate(turn, tilt) {
    this.turn += turn
    this.tilt = clamp(this.tilt + tilt, -1.5, 1.5)
    this.draw(...this.drawn)
  }

  project(point) {
    const [x, y, z] = point.map((value) => 112 * (value - 0.5))
    const depth = x * Math.sin(this.turn) + y * Math.cos(this.turn)
    return [x * Math.cos(this.turn) - y * Math.sin(this.turn), -z * Math.cos(this.tilt) - depth * Math.sin(this.tilt)]
  }

  draw(box, paths, t) {
    this.drawn = [box, paths, t]
    const inBox = (psi) => [box.across(psi[0]), box.up(ETA, psi[ETA]), box.up(VARTHETA, psi[VARTHETA])]
    const points = (list) => list.map((point) => this.project(point).join(",")).join(" ")
    const moved = (point) => `translate(${this.project(point)})`
    const convex = clamp(box.across(1), 0, 1)
    this.node.replaceChildren(
      svg("polygon", {"class": "convex", "points": points([[convex, 0, 0], [1, 0, 0], [1, 1, 0], [convex, 1, 0]])}),
      ...EDGES.map((edge) => svg("polyline", {"class": edge[0].includes(1) ? "rule" : "outline", "points": points(edge)})),
      ...LABELS.map(([label, point]) => svg("text", {"transform": moved(point), "text-anchor": "middle"}, label)),
      ...paths.map((path) => svg("g", {style: `color: ${path.colour}`},
        legs(path).map((leg) => svg("polyline", {"class": leg.jump ? "leg jump" : "leg", "points": points(leg.points.map(inBox))})),
        path.waypoints.map((psi) => svg("circle", {r: 3.5, fill: "currentColor", transform: moved(inBox(psi))})),
        svg("text", {transform: moved(inBox(at(path, 0.5))), x: 6, y: -4}, path.name))),
      svg("g", {"class": "cursors"}, paths.map((path) => svg("circle", {r: 3, transform: moved(inBox(at(path, t)))}))),
      svg("text", {"y": 106, "text-anchor": "middle"}, "drag to turn"),
    )
  }
}
