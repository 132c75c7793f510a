// The part of the space of ψ = [r, η, ϑ] that the editor shows, and where a ψ lies in it.

import {clamp} from "../dom.js"

export const R = 0
export const ETA = 1
export const VARTHETA = 2
export const AXES = [R, ETA, VARTHETA]
// For r < 0 the model needs η < −3/2; a drag stops just short of that.
export const LEAST_NEGATIVE_ETA = 1.5
const NEGATIVE_ETA_STOP = 1.6
// The shares of the width at which r < 0 ends and r > 0 begins. The strip of r < 0 never zooms.
export const NEGATIVE_END = 0.13
export const POSITIVE_START = 0.17
// A fitted view leaves room to drag into: this share of the paths' extent, or more to span this much r or so many decades.
const ROOM = 0.25
const LEAST_SPAN = 2
// It is fitted again only if a waypoint is this near its edge, or if it is this many times too wide.
const EDGE = 0.06
const TOO_WIDE = 1.7
const NARROWEST = 0.02

const between = (low, high, share) => low + share * (high - low)
const share = (low, high, value) => (value - low) / (high - low)
const cover = (range, values) => [Math.min(...range, ...values), Math.max(...range, ...values)]
const width = ([low, high]) => high - low
const inside = (part) => part > -1e-6 && part < 1 + 1e-6

/** An axis measures r itself, and the decades of |η| and ϑ. */
const coordinate = (axis, value) => (axis === R ? value : Math.log10(Math.abs(value)))
const coordinates = (axis, points) =>
  points.filter(([r]) => axis !== R || r > 0).map((psi) => coordinate(axis, psi[axis]))

/**
 * `limits` are the problem's ranges, widened to hold every waypoint, and `view` is the part of them that is shown.
 * Shares run from 0 to 1 across the view.
 */
export class Box {
  constructor(ranges, waypoints) {
    const [negative, positive] = [-1, 1].map((sign) => waypoints.filter(([r]) => r * sign > 0))
    this.negative = cover([-2, -0.2], negative.map(([r]) => r))
    this.positiveEta = cover(ranges.eta, positive.map((psi) => psi[ETA]))
    this.limits = [ranges.r, [ranges.eta[0], Math.max(ranges.eta[1], 100)], ranges.vartheta]
      .map((range, axis) => cover(range.map((value) => coordinate(axis, value)), coordinates(axis, waypoints)))
    this.view = [...this.limits]
  }

  /** Show these points and the edge of the convex zone. An axis of the view `last` stays while it serves. */
  fit(points, last = null) {
    this.view = this.limits.map((limits, axis) => {
      const values = [...coordinates(axis, points), ...(axis === R ? [1] : [])].map((value) => clamp(value, ...limits))
      if (values.length === 0) return limits
      const [low, high] = cover([], values)
      const padded = (room) => [Math.max(low - room, limits[0]), Math.min(high + room, limits[1])]
      const fitted = padded(Math.max(ROOM * (high - low), (LEAST_SPAN - (high - low)) / 2))
      if (last === null) return fitted
      const [start, end] = padded(EDGE * width(last[axis]))
      const serves = last[axis][0] <= start && end <= last[axis][1] && width(last[axis]) < TOO_WIDE * width(fitted)
      return serves ? last[axis] : fitted
    })
    return this
  }

  /** Scale an axis by `factor` about the place of a share, and then slide it by the share `shift`. */
  move(axis, {factor = 1, about = 0.5, shift = 0}) {
    const [view, limits] = [this.view[axis], this.limits[axis]]
    const span = clamp(factor * width(view), NARROWEST, width(limits))
    const start = clamp(between(...view, about) - (about + shift) * span, limits[0], limits[1] - span)
    this.view = this.view.with(axis, [start, start + span])
  }

  /** Return a value's share of an axis; for r, of its positive part. */
  up(axis, value) {
    return share(...this.view[axis], coordinate(axis, value))
  }

  across(r) {
    return r < 0 ? between(0, NEGATIVE_END, share(...this.negative, r)) : between(POSITIVE_START, 1, this.up(R, r))
  }

  shows(axis, psi) {
    return (psi[R] < 0 || inside(this.up(R, psi[R]))) && inside(this.up(axis, psi[axis]))
  }

  /** Keep three digits, and more where a pixel is finer than that. */
  rounded(axis, value) {
    return Number(value.toPrecision(Math.max(3, Math.ceil(2.7 - Math.log10(width(this.view[axis]))))))
  }

  /** The valid ψ nearest to a place in the plane of `axis`, with the third value that of `psi`. A drag may leave the view. */
  nearest(axis, across, up, psi, aspect) {
    const candidates = [
      [clamp(between(...this.view[R], share(POSITIVE_START, 1, across)), this.view[R][0], this.limits[R][1]), this.positiveEta, 1],
      [clamp(between(...this.negative, share(0, NEGATIVE_END, across)), ...this.negative), [NEGATIVE_ETA_STOP, Infinity], -1],
    ].map(([r, etas, sign]) => {
      const moved = [this.rounded(R, r), Math.abs(psi[ETA]), psi[VARTHETA]]
      moved[axis] = this.rounded(axis, 10 ** clamp(between(...this.view[axis], up), ...this.limits[axis]))
      const staysValid = axis !== ETA && sign * psi[R] > 0
      moved[ETA] = staysValid ? psi[ETA] : sign * clamp(moved[ETA], ...etas)
      return moved
    })
    const distance = (moved) =>
      Math.hypot(aspect * (this.across(moved[R]) - across), this.up(axis, moved[axis]) - up)
    return distance(candidates[0]) <= distance(candidates[1]) ? candidates[0] : candidates[1]
  }

  /** Move by arrow keys. At the edge of one region, a step further crosses to the other. */
  nudged(axis, psi, right, up) {
    const moved = [...psi]
    if (right !== 0) {
      const range = psi[R] > 0 ? this.limits[R] : this.negative
      const inner = psi[R] > 0 ? range[0] : range[1]
      if (psi[R] === inner && right * psi[R] < 0) {
        moved[R] = psi[R] > 0 ? this.negative[1] : this.limits[R][0]
        moved[ETA] = psi[R] > 0 ? -Math.max(psi[ETA], NEGATIVE_ETA_STOP) : -psi[ETA]
      } else {
        moved[R] = clamp(this.rounded(R, psi[R] + 0.02 * right), ...range)
      }
    }
    if (up !== 0) {
      const sizes = this.limits[axis].map((power) => 10 ** power)
      const etas = psi[R] > 0 ? this.positiveEta : [NEGATIVE_ETA_STOP, sizes[1]]
      const size = clamp(Math.abs(psi[axis]) * 10 ** (0.1 * up), ...(axis === ETA ? etas : sizes))
      moved[axis] = Math.sign(psi[axis]) * this.rounded(axis, size)
    }
    return moved
  }
}
