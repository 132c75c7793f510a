// Where a ψ = [r, η, ϑ] lies in the editor, and which ψ a path passes through.

import {clamp} from "../dom.js"

export const ETA = 1
export const VARTHETA = 2
// For r < 0 the model needs η < −3/2; a drag stops just short of that.
export const LEAST_NEGATIVE_ETA = 1.5
const NEGATIVE_ETA_STOP = 1.6
// The shares of the width at which r < 0 ends and r > 0 begins.
export const NEGATIVE_END = 0.13
export const POSITIVE_START = 0.17

const between = (low, high, share) => low + share * (high - low)
const share = (low, high, value) => (value - low) / (high - low)
const rounded = (value) => Number(value.toPrecision(3))

/** The problem's box, widened to hold every waypoint. Shares run from 0 to 1 along each axis. */
export class Box {
  constructor(ranges, waypoints) {
    const cover = (range, values) => [Math.min(range[0], ...values), Math.max(range[1], ...values)]
    const [negative, positive] = [-1, 1].map((sign) => waypoints.filter(([r]) => r * sign > 0))
    this.positive = cover(ranges.r, positive.map(([r]) => r))
    this.negative = cover([-2, -0.2], negative.map(([r]) => r))
    this.positiveEta = cover(ranges.eta, positive.map((psi) => psi[ETA]))
    const eta = cover([this.positiveEta[0], 100], waypoints.map((psi) => Math.abs(psi[ETA])))
    this.sizes = [null, eta, cover(ranges.vartheta, waypoints.map((psi) => psi[VARTHETA]))]
  }

  across(r) {
    return r < 0
      ? between(0, NEGATIVE_END, share(...this.negative, r))
      : between(POSITIVE_START, 1, share(...this.positive, r))
  }

  up(axis, value) {
    return share(...this.sizes[axis].map(Math.log10), Math.log10(Math.abs(value)))
  }

  size(axis, up) {
    return 10 ** between(...this.sizes[axis].map(Math.log10), clamp(up, 0, 1))
  }

  /** The valid ψ nearest to a place in the plane of `axis`, with the third value that of `psi`. */
  nearest(axis, across, up, psi, aspect) {
    const candidates = [
      [this.positive, share(POSITIVE_START, 1, across), this.positiveEta, 1],
      [this.negative, share(0, NEGATIVE_END, across), [NEGATIVE_ETA_STOP, Infinity], -1],
    ].map(([range, along, etas, sign]) => {
      const moved = [rounded(between(...range, clamp(along, 0, 1))), Math.abs(psi[ETA]), psi[VARTHETA]]
      moved[axis] = rounded(this.size(axis, up))
      const staysValid = axis !== ETA && sign * psi[0] > 0
      moved[ETA] = staysValid ? psi[ETA] : sign * clamp(moved[ETA], ...etas)
      return moved
    })
    const distance = (moved) =>
      Math.hypot(aspect * (this.across(moved[0]) - across), this.up(axis, moved[axis]) - up)
    return distance(candidates[0]) <= distance(candidates[1]) ? candidates[0] : candidates[1]
  }

  /** Move by arrow keys. At the edge of one region, a step further crosses to the other. */
  nudged(axis, psi, right, up) {
    const moved = [...psi]
    if (right !== 0) {
      const range = psi[0] > 0 ? this.positive : this.negative
      const inner = psi[0] > 0 ? range[0] : range[1]
      if (psi[0] === inner && right * psi[0] < 0) {
        moved[0] = psi[0] > 0 ? this.negative[1] : this.positive[0]
        moved[ETA] = psi[0] > 0 ? -Math.max(psi[ETA], NEGATIVE_ETA_STOP) : -psi[ETA]
      } else {
        moved[0] = clamp(rounded(psi[0] + 0.02 * right), ...range)
      }
    }
    if (up !== 0) {
      const etas = psi[0] > 0 ? this.positiveEta : [NEGATIVE_ETA_STOP, this.sizes[ETA][1]]
      const size = rounded(Math.abs(psi[axis]) * 10 ** (0.1 * up))
      moved[axis] = Math.sign(psi[axis]) * clamp(size, ...(axis === ETA ? etas : this.sizes[axis]))
    }
    return moved
  }
}

export const isJump = (start, end) => start[0] > 0 !== end[0] > 0

function along(start, end, part, spacing) {
  return start.map((value, i) => (i > 0 && spacing === "log"
    ? value * (end[i] / value) ** part
    : (1 - part) * value + part * end[i]))
}

// On a log axis a straight leg bends sharply at its small end, so the parts crowd at both ends.
const TAIL = Array.from({length: 40}, (_, i) => 0.05 * 10 ** (-(40 - i) / 4))
const PARTS = [0, ...TAIL, ...Array.from({length: 37}, (_, i) => 0.05 + i / 40), ...TAIL.map((x) => 1 - x).reverse(), 1]

/** Return each leg as {jump, points}, with the points that the path really passes through. */
export function legs({waypoints, spacing}) {
  return waypoints.slice(1).map((end, i) => {
    const start = waypoints[i]
    const jump = isJump(start, end)
    return {jump, points: jump ? [start, end] : PARTS.map((part) => along(start, end, part, spacing))}
  })
}

/** Return ψ(t). */
export function at({waypoints, times, spacing}, t) {
  const next = times.findIndex((time) => time > t)
  if (next < 1) return waypoints.at(-1)
  const [start, end] = waypoints.slice(next - 1)
  return isJump(start, end) ? start : along(start, end, share(times[next - 1], times[next], t), spacing)
}
