"""Scenarios: the settings of a run, and how they are read, checked and written.

`schema` defines the settings, `load` reads them and `dump` writes them. `plugins` finds the class that a setting names,
`constructors` builds it, and `class_names` names a class that was given as an object.
"""
