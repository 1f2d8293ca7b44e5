/**/emg_processing:
  ros__parameters:
    filter:
      notch_hz: 0  # 50 or 60 removes mains hum
