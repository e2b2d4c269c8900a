"""Inverters: each lists the members of a cell, from far fewer bits than their numbers would take."""
