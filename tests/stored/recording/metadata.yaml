rosbag2_bagfile_information:
  version: 9
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1000000000000000000
  duration:
    nanoseconds: 300000000
  message_count: 319
  topics_with_message_count:
  - topic_metadata:
      name: /imu/arm/data_raw
      type: sensor_msgs/msg/Imu
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 250
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: automatic
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_7d9a00ff131080897a5ec7e26e315954b8eae3353c3f995c55faf71574000b5b
    message_count: 150
  - topic_metadata:
      name: /joint_states
      type: sensor_msgs/msg/JointState
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 250
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: automatic
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e
    message_count: 150
  - topic_metadata:
      name: /therapy/cue
      type: emg_msgs/msg/Cue
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 250
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: automatic
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_16a90479b1f74d5b61fe1c6db6074a8994d2d5541c4925590a17a663a5dfd413
    message_count: 4
  - topic_metadata:
      name: /emg/raw
      type: emg_msgs/msg/EmgFrame
      serialization_format: cdr
      offered_qos_profiles:
      - history: keep_last
        depth: 250
        reliability: reliable
        durability: volatile
        deadline:
          sec: 0
          nsec: 0
        lifespan:
          sec: 0
          nsec: 0
        liveliness: automatic
        liveliness_lease_duration:
          sec: 0
          nsec: 0
        avoid_ros_namespace_conventions: false
      type_description_hash: RIHS01_54dace779bf8dfb6ba76a999a378b2026a556b60c268aadd8e9e48d7c6193bd8
    message_count: 15
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1000000000000000000
    duration:
      nanoseconds: 300000000
    message_count: 319
  custom_data:
    format: emg-rehab bag
    version: '1'
    software: 0.1.0
  ros_distro: unknown
