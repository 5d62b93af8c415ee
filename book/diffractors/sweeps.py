"""The whole analysis of one model, in one process, for the tables that vary it."""

import warnings

import claims

import imagewave as iw

TIME = iw.Axis(551, 0, 0.004, "Time", "s")
DEPTH = iw.Axis(181, 0, 10, "Depth", "m")
LINE = iw.Axis(300, 0, 10, "Midpoint", "m")
# The line, with its outermost sources and receivers at h = 600 m.
SPREAD = iw.Axis(420, -600, 10, "Midpoint", "m")
# The paper's number of iterations at each half-offset.
ITERATIONS = {200: 1, 600: 2}
START = 2000


def true_velocity():
    return iw.GradientModel().velocity(DEPTH, SPREAD)


def plane_from_true_means():
    model = iw.GradientModel()
    points = [(x, z, claims.mean_velocity(model, x, z)) for x, z in model.diffractors]
    return iw.diffractor_velocity(points, (DEPTH, LINE))


def experiments(model, method, offsets):
    """A row for each diffractor, half-offset and iteration: the truth, and what was found.

    `model` holds arguments of `GradientModel`, and `method` those of `find_diffractors`. An
    experiment ends without rows where the search does not find as many events as there are.
    """
    model, rows = iw.GradientModel(**model), []
    true = model.velocity(DEPTH, LINE)
    for h in offsets:
        data, velocity = model.data(TIME, LINE, h=h), START
        for iteration in range(1, ITERATIONS[h] + 1):
            image = iw.migrate_depth(data, velocity, DEPTH, h=h)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", iw.ImagewaveWarning)
                found = iw.find_diffractors(image, velocity, h, focused=iteration > 1, **method)
                if len(found) != len(model.diffractors):
                    break
                velocity = iw.diffractor_velocity(found, image.axes, margin=h)
            rows += [
                {
                    "h": h,
                    "iteration": iteration,
                    "true_x": x,
                    "true_z": z,
                    "true_velocity": claims.mean_velocity(model, x, z),
                    "x": focus.x,
                    "z": focus.z,
                    "velocity": focus.velocity,
                    "scatter": focus.scatter,
                    "model_error": float(claims.velocity_error(true, velocity)),
                }
                for (x, z), focus in zip(sorted(model.diffractors), found, strict=True)
            ]
    return rows


def shifts(*paths):
    """Each diffractor of those experiments, and how far beside it its focus is at h = 200 m."""
    return [
        {"x": row["true_x"], "z": row["true_z"], "shift": row["x"] - row["true_x"]}
        for row in claims.swept(*paths, h=200)
    ]
