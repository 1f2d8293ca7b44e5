format: emg-rehab/mvic-calibration
version: 1
unit: V
rms: {tibialis: 0.00048, gastrocnemius: 0.00041, peroneus: 0.00033}
