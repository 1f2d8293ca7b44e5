# Every device of the demo is an emulator, and a browser that starts can stall a small computer for a moment.
# So the demo waits longer than a real stack before it takes silence for a fault.

/**/supervisor:
  ros__parameters: {timeout_s: 0.8, max_age_s: 1.0}

/**/emg_driver:
  ros__parameters: {silence_s: 1.4}

/**/stimulator:
  ros__parameters:
    gate: {timeout_s: 0.8, max_age_s: 1.0}

/**/joint:
  ros__parameters:
    gate: {timeout_s: 0.8, max_age_s: 1.0}
