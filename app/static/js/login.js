// Carry the address that was asked for, with the workspace after its #, through the sign-in form.

const query = new URLSearchParams(location.search)
const next = query.get("next") ?? new URL("app", location).pathname

// After a wrong password Panel appends "?error=…" to this address; the & keeps that out of `next`.
document.querySelector("form").action = `?next=${encodeURIComponent(next)}&${location.hash}`
document.querySelector("[role=alert]").hidden = !(query.has("?error") || query.has("error"))
