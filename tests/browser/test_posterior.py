import numpy as np
import pandas as pd

# Where a place on the estimate's axis is on the screen.
ON_SCREEN = """(x) => {
    const view = [...Bokeh.index.all_views()].find((v) => v.model.name === "estimate A")
    const box = view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.bbox.vcenter]
}"""
TITLE = "(text) => Bokeh.documents[0].get_model_by_name('marginal').title.text === text"


def test_the_posterior_is_drawn_pointed_at_exported_and_shared(visit):
    visitor = visit(state={"cursor": 0}, size=(1280, 720))
    visitor.field("bands").select_option("posterior")
    visitor.see("A: mixed")
    band = visitor.plotted("posterior A")[0]
    table = pd.read_csv(visitor.export("Band A as CSV"))
    assert set(table["band"]) == {"posterior"} and set(table["r"]) == {1.5}
    np.testing.assert_allclose(band["high"], table["high"] - table["estimate"], atol=1e-6)

    visitor.page.mouse.move(*visitor.page.evaluate(ON_SCREEN, band["x"][22]))
    visitor.page.wait_for_function(TITLE, arg="Marginal of x[22]")
    visitor.see("Laplace 0.0229")
    bars, _, curve, mode = visitor.plotted("marginal")[:4]
    assert min(bars["x"]) < mode["x"][0] < max(bars["x"]) and len(curve["x"]) > 0

    visit(url=visitor.share()).see("A: mixed")
