// Which ψ = [r, η, ϑ] a path passes through.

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
  const part = (t - times[next - 1]) / (times[next] - times[next - 1])
  return isJump(start, end) ? start : along(start, end, part, spacing)
}
