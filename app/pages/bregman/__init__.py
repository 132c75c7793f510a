"""The lasso shrinks what it finds. What do the other paths do on the same data?"""

from priorpath.app.pages.bregman.page import Bregman

PAGE = Bregman
