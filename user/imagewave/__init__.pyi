from .continuation._image_gathers import continue_image_gathers as continue_image_gathers
from .core._errors import ImagewaveWarning as ImagewaveWarning
from .core._errors import InputError as InputError
from .core._grid import Axis as Axis
from .core._grid import Grid as Grid
from .formats._rsf_read import read_rsf as read_rsf
from .formats._rsf_write import write_rsf as write_rsf
from .migration._kirchhoff_time import demigrate as demigrate
from .migration._kirchhoff_time import migrate as migrate
from .migration._sorting import sort_shots as sort_shots
from .migration._stack import stack as stack
from .synthetic._analytic import diffraction_data as diffraction_data
from .synthetic._analytic import plane_data as plane_data
from .synthetic._born import born_shots as born_shots
from .synthetic._born import smooth_model as smooth_model
from .synthetic._faulted import faulted_model as faulted_model
from .synthetic._noise import add_noise as add_noise
from .synthetic._sigmoid import sigmoid_model as sigmoid_model
from .velocity._depth import depth_to_time as depth_to_time
from .velocity._depth import time_to_depth as time_to_depth
from .velocity._dix import interval_velocity as interval_velocity
from .velocity._dix import rms_velocity as rms_velocity

__version__: str
