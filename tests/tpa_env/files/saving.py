"""Files as other programs write them."""

import io
import itertools

import h5py
import numpy as np
from scipy.io import savemat


def rows(values, *first, separator=",", above=None):
    """The `values`, with `first` columns in front."""
    lines = [separator.join(map(str, [*front, *row])) for *front, row in zip(*first, values, strict=True)]
    if above:
        lines.insert(0, above)
    return "\n".join(lines) + "\n"


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


def version_7_3(**variables):
    """As MATLAB writes it: HDF5 behind a 512-byte header, with the axes reversed. A list is a cell."""
    buffer = io.BytesIO()
    numbers = itertools.count()

    def put(group, name, value):
        kind = {list: "cell", dict: "struct", str: "char"}.get(type(value), "double")
        if kind == "struct":
            item = group.create_group(name)
            for field, inner in value.items():
                put(item, field, inner)
        elif kind == "cell":
            cells = [[put(file.require_group("#refs#"), f"r{next(numbers)}", inner).ref] for inner in value]
            item = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
        else:
            array = np.frombuffer(value.encode("utf-16-le"), "<u2") if kind == "char" else value
            array = np.atleast_2d(array).T
            if np.iscomplexobj(array):
                array = np.ascontiguousarray(array).view([("real", "<f8"), ("imag", "<f8")])
            item = group.create_dataset(name, data=array, compression="gzip")
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + buffer.getvalue()[128:]


def version_5(**variables):
    def converted(value):
        if isinstance(value, list):
            cell = np.empty(len(value), dtype=object)
            for index, inner in enumerate(value):
                cell[index] = converted(inner)
            return cell
        return {key: converted(inner) for key, inner in value.items()} if isinstance(value, dict) else value

    return saved(savemat, converted(variables))


def npz(**variables):
    return saved(np.savez, **variables)


SUFFIXES = {version_5: ".mat", version_7_3: ".mat", npz: ".npz"}


def write(folder, form, name="file", **variables):
    path = folder / f"{name}{SUFFIXES[form]}"
    path.write_bytes(form(**variables))
    return path
