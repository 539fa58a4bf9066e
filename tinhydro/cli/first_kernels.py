"""The kernels of a first run and their arguments, for `compiling`. Written by scripts/list_kernels.py."""

# ruff: noqa: E501
KERNELS = """\
["tinhydro.survey.las:_select", "int64", "int64", "uint8 1 C", "int64", "boolean", "boolean 1 C", "float64 2 C", "float64 2 C", "int64 1 C"]
["tinhydro.survey.stream:_snap", "int64", "int64", "float64 1 C", "float64 1 C", "float64 1 C", "float64", ["builtins:tuple", "int64 1 C", "int64 1 C", "float64 1 C"]]
["tinhydro.survey.hilbert:_fill_keys", "int64", "int64", "int64 1 C", "int64 1 C", ["builtins:tuple", "int64", "int64"], "float64", "int64", "int64 1 C", "int64 1 C"]
["tinhydro.tin.delaunay:_first_off_line", "int64 1 C", "int64 1 C", "int64", "int64"]
["tinhydro.tin.delaunay:_insert_all", "int64 1 C", "int64 1 C", "int32 1 C", "int32 1 C", "int32 1 C", ["builtins:tuple", "int64", "int64", "int64"], "int64", "int64", "int64", "int32 1 C", "int32 1 C", "int32 1 C"]
["tinhydro.water.sheet:_connect", "int64 2 C", "int32 1 C"]
["tinhydro.water.course:_add_outward", "int64 1 C", "int64 1 C", "float64 1 C"]
["tinhydro.water.course:_raise_outward", "int64 1 C", "float64 1 C"]
["tinhydro.heights.fit:_move", "int32 1 C", "float64 1 C", "float64", "float64 1 C", "int64 1 C"]
"""
