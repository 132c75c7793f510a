"""From a dropped file to a credible fit."""

from priorpath.app.pages.data.page import DataPage

PAGE = DataPage
