add_subdirectory(core)
if(COUPLET_SERVICE)
  add_subdirectory(service)
endif()
