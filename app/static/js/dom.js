// Small helpers that the widgets share.

const SVG = "http://www.w3.org/2000/svg"

/** Set attributes. Names that start with "on" add listeners; false and null remove. */
export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) {
      node.addEventListener(name.slice(2), value)
    } else if (value === false || value == null) {
      node.removeAttribute(name)
    } else {
      // Setting the same value again would still have the browser work out the styles.
      const text = value === true ? "" : String(value)
      if (node.getAttribute(name) !== text) node.setAttribute(name, text)
    }
  }
  return node
}

function fill(node, attributes, children) {
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null))
  return set(node, attributes)
}

/** Make an element. Strings among the children are always text. */
export const h = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children)

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children)

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high)

export const hasFocus = (node) => node.getRootNode().activeElement === node

/** Call at most once in `wait` ms, and always with the last arguments. `cancel` drops those. */
export function throttle(callback, wait) {
  let timer = null
  let waiting = null
  const flush = () => {
    timer = null
    if (waiting !== null) {
      const values = waiting
      waiting = null
      timer = setTimeout(flush, wait)
      callback(...values)
    }
  }
  const call = (...values) => {
    waiting = values
    if (timer === null) flush()
  }
  call.cancel = () => { waiting = null }
  return call
}

/** Write a number briefly, as 0.5 or 1e-5. */
export function brief(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits))
  const size = Math.abs(rounded)
  const plain = size === 0 || (size >= 1e-3 && size < 1e6)
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e")
}

/** Return the index of the value nearest to x in ascending values, or with `hold` the last ≤ x. */
export function locate(values, x, hold) {
  let index = 0
  while (index + 1 < values.length) {
    const border = hold ? values[index + 1] : (values[index] + values[index + 1]) / 2
    // The slack keeps a value that has been through the slider's scale on its own stop.
    if (x < border - 1e-9 * Math.abs(border)) break
    index += 1
  }
  return index
}

/** Storage may be switched off; nothing here depends on it. */
export function remembered(key, value) {
  try {
    if (value !== undefined) localStorage.setItem(`priorpath.${key}`, value)
    return localStorage.getItem(`priorpath.${key}`)
  } catch {
    return null
  }
}
