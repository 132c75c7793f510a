// Panel's side of every widget. main.js has run by now: module scripts run before Bokeh starts.
export function render(context) {
  window.priorpath.mount(context)
}
