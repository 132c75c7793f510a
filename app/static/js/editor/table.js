// The active path's waypoints, to be typed.

import {brief, h, set} from "../dom.js"
import {isJump} from "./geometry.js"

const SYMBOLS = ["r", "η", "ϑ"]
const HEADS = ["r, shape", "η, smoothing", "ϑ, scale"]

export class Table {
  constructor(send) {
    this.send = send
    this.body = h("tbody")
    this.node = h("table", {"class": "waypoints"},
      h("thead", {}, h("tr", {}, h("td"), HEADS.map((head) => h("th", {scope: "col"}, head)), h("td"))), this.body)
  }

  row(path, index) {
    const label = `${path}${index + 1}`
    const act = (type) => () => this.send({type, path, index})
    const inputs = SYMBOLS.map((symbol, field) => {
      const input = h("input", {
        "type": "text", "aria-label": `${symbol} of ${label}`, "spellcheck": "false",
        oninput: () => { input.typing = true },
        onblur: () => { input.typing = false },
        // The whole row goes, since r and η can only change their signs together.
        onchange: () => {
          input.typing = false
          const texts = inputs.map((each) => (each.value === each.shown ? null : each.value))
          this.send({type: "type", path, index, field, texts})
        },
      })
      return input
    })
    const button = (text, title, type) => h("button", {"class": "small", title, "aria-label": title, onclick: act(type)}, text)
    const remove = button("×", `Remove waypoint ${label}`, "remove")
    const match = button("≈", `Match ϑ of ${label} to the waypoint before the jump`, "match")
    const error = h("td", {"class": "error", "colspan": 4, "role": "alert"})
    const nodes = [
      h("tr", {}, h("th", {scope: "row"}, label), inputs.map((input) => h("td", {}, input)),
        h("td", {"class": "row-tools"}, match, button("+", `Add a waypoint after ${label}`, "split"), remove)),
      h("tr", {}, h("td"), error),
    ]
    return {nodes, inputs, remove, match, error}
  }

  draw(path, refusal) {
    const described = `${path.name} ${path.waypoints.length}`
    if (described !== this.described) {
      this.described = described
      this.rows = path.waypoints.map((_, index) => this.row(path.name, index))
      this.body.replaceChildren(...this.rows.flatMap((row) => row.nodes))
    }
    this.node.style.setProperty("--path", path.colour)
    this.rows.forEach((row, index) => {
      const psi = path.waypoints[index]
      const refused = refusal?.path === path.name && refusal.index === index
      row.error.textContent = refused ? refusal.reason : ""
      set(row.nodes[1], {hidden: !refused})
      set(row.remove, {disabled: path.waypoints.length <= 2})
      set(row.match, {hidden: index === 0 || !isJump(path.waypoints[index - 1], psi)})
      row.inputs.forEach((input, field) => {
        set(input, {"aria-invalid": refused && refusal.field === field && "true"})
        if (refused || input.typing) return
        input.shown = brief(psi[field], 6)
        if (input.value !== input.shown) input.value = input.shown
      })
    })
  }
}
