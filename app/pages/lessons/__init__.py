"""The Lessons page. docs/lessons.md describes the files that it reads."""

from priorpath.app.pages.lessons.page import Lessons

PAGE = Lessons
