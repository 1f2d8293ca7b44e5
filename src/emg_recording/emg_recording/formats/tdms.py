"""LabVIEW TDMS."""

from pathlib import Path

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from emg_recording.columns import Column, Content
from emg_recording.formats.times import grid_of, is_time
from emg_recording.limits import check_size
from emg_recording.options import Options
from emg_recording.timebase import Grid, spread
from emg_recording.units import split_heading


def read(path: Path, options: Options) -> Content:
    log_manager.set_level("ERROR")
    columns = []
    with path.open("rb") as handle, TdmsFile.open(handle) as file:
        if file.file_status.incomplete_final_segment:
            options.note(f"it is cut short at byte {path.stat().st_size}, and is read up to there")
        for group in file.groups():
            channels = [channel for channel in group.channels() if len(channel) and channel.dtype.kind in "fiub"]
            check_size(max(map(len, channels), default=0), len(channels))
            time = next((channel for channel in channels if is_time(channel.name)), None)
            timed = time and grid_of(time[:].astype(np.float64), time.name, options, lambda row: f"sample {row + 1}")
            for channel in (channel for channel in channels if channel is not time):
                about, (name, unit) = channel.properties, split_heading(channel.name)
                step_s = about.get("wf_increment", 1)  # 1 is what LabVIEW writes when it has no timing.
                if timed and time and step_s == 1 and len(channel) == len(time):
                    grid = timed
                else:
                    grid = Grid(
                        options.rate(None if step_s in (0, 1) else round(1 / step_s, 9)),
                        about.get("wf_start_offset", 0.0),
                    )
                unit = str(about.get("unit_string") or about.get("NI_UnitDescription") or unit)
                columns.append(Column(name, unit, spread(channel[:], grid.indices), grid.rate_hz, grid.start_s))
    return Content("LabVIEW TDMS", columns)
