# The default of params_file, which changes nothing. Your own file has this shape; docs/parameters.md lists the names.
/**/supervisor:
  ros__parameters:
    use_sim_time: false
