string name
bool usable            # false if flat, railed, lead_off or missing
bool flat
bool railed
bool lead_off
bool missing           # a gap or NaN
bool motion_artefact
float32 mains          # RMS at the mains frequency, in the unit of emg/raw
float32 noise_floor    # RMS of the quietest recent stretch, in the unit of emg/raw
