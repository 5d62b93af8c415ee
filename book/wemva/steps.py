"""What the examples share: commands, and steps that only pass one result to the next."""

from dataclasses import replace

import numpy as np

import imagewave as iw

EXPLODE = "mvatwoway reflectivity=${SOURCES[1]}"
MIGRATE = "mvaoneway velocity=${SOURCES[1]}"
PICK = "mvapickrho weight=${TARGETS[1]} table=${TARGETS[2]}"
PERTURB = "mvaperturb pick=${SOURCES[1]}"
INVERT = "mvainvert data=${SOURCES[1]} velocity=${SOURCES[2]}"
WEIGHTED = INVERT + " weight=${SOURCES[3]}"
WEMVA = "mvawemva velocity=${SOURCES[1]} image=${TARGETS[1]}"


def listed(points):
    return ",".join(f"{value:g}" for point in points for value in point)


def picks(table):
    """The columns x, z, ρ and error of sfmvapickrho's table."""
    return np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2).T


def perturbation(image, table, **options):
    """ΔR with the ρ of the only pick given to every event."""
    (ratio,) = picks(table)[2]
    return iw.image_perturbation(image, float(ratio), **options)


def inverted(wanted, data, start, **options):
    """As sfmvainvert, without a process for each entry of a sweep."""
    return iw.invert_perturbation(iw.BornOperator(data, start), wanted, **options)


def with_noise_of(wanted, clean, noisy):
    return wanted.with_data(wanted.data + noisy.data - clean.data)


def with_sea_floor(weight, water):
    """Full weight on the sea floor's wavelet, which reaches 50 m either way."""
    z = weight.axes[0].values
    floor = z[water.data.argmin(axis=1)]
    return weight.with_data(np.maximum(weight.data, abs(z - floor[:, None]) <= 50))


def update(change, data, start):
    """The velocity after a change of slowness, and the image that it gives."""
    speed = 1 / (1 / start.data + change.data)
    velocity = replace(change, data=speed, label="Velocity", unit=start.unit)
    return velocity, iw.one_way_migrate(data, velocity)


def top_of_salt(model):
    """Reflectivity of one strength all along the salt's top, which alone exceeds 3000 m/s."""
    edge = np.hypot(*np.gradient((model.data > 3000).astype(np.float32)))
    return iw.Grid(edge, model.axes, "Reflectivity")
