// Round values for the axes of a plane, at any zoom.

const whole = (low, high) => {
  const first = Math.ceil(low - 1e-9)
  return Array.from({length: Math.max(Math.floor(high + 1e-9) - first + 1, 0)}, (_, i) => first + i)
}

/** Return at most about `most` multiples of 1, 2 or 5 times a power of ten. */
export function evenTicks([low, high], most) {
  const least = (high - low) / most
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least)
  return whole(low / step, high / step).map((count) => Number((count * step).toPrecision(12)))
}

/** The same for an axis between two powers of ten. */
export function logTicks([low, high], most) {
  const span = high - low
  if (span < 0.8) return evenTicks([10 ** low, 10 ** high], most / 1.5)
  const stride = Math.ceil(span / most)
  const digits = span < most / 3 ? [1, 2, 5] : span < most / 2 || span < 2 ? [1, 3] : [1]
  return whole(low - 1, high).filter((power) => power % stride === 0)
    .flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)))
    .filter((value) => Math.abs(Math.log10(value) - (low + high) / 2) <= span / 2 + 1e-9)
}
