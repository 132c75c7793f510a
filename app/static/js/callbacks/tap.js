// A tap on a plot moves the cursor there. Arguments: line (the id of the cursor's line).
window.dispatchEvent(new CustomEvent("priorpath:seek", {detail: {line, value: cb_obj.x}}))
