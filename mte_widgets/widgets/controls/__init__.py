"""Labelled controls. Each calls back only for a person's change, and shows its own refusals."""

from .answers import AnswerButtons
from .field import Field
from .foldout import Foldout
from .numeric import NumberBox, Slider
from .simple import Action, Check, Choice, DateBox, TextBox

__all__ = [
    "Action",
    "AnswerButtons",
    "Check",
    "Choice",
    "DateBox",
    "Field",
    "Foldout",
    "NumberBox",
    "Slider",
    "TextBox",
]
