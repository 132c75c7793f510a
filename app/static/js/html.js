// Text that the server has escaped already. A button with data-action sends that action.

export function mount(root, link) {
  let shown = null
  link.onState(({html, classes}) => {
    root.className = `widget html ${classes}`
    root.hidden = html === ""
    if (html !== shown) {
      shown = root.innerHTML = html
    }
  })
  // The text may be replaced between press and release, which would swallow a click.
  const act = (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    if (action) link.send({action})
  }
  root.addEventListener("pointerdown", act)
  root.addEventListener("click", (event) => event.detail === 0 && act(event))
}
