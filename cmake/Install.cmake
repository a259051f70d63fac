# `cmake --install` and the Debian package.
#
# The component "runtime" is the programs and the .proto files, and makes the .deb. "development" is
# the libraries, their headers and the files that find_package(couplet) reads.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/couplet)

# Installs `couplet::part` and every library of ours that it links and that no earlier part took.
# Sets `part`_dependencies to the find_dependency() calls for the other projects that they link.
function(couplet_export part)
  set(pending couplet_${part})
  set(packages "")
  while(pending)
    list(POP_FRONT pending target)
    get_target_property(exported ${target} COUPLET_EXPORTED)
    if(exported)
      continue()
    endif()
    set_target_properties(${target} PROPERTIES COUPLET_EXPORTED ON)
    install(TARGETS ${target} EXPORT ${part} ARCHIVE COMPONENT development)
    # A static library's private links are here too, inside $<LINK_ONLY:...>.
    get_target_property(links ${target} INTERFACE_LINK_LIBRARIES)
    list(FILTER links EXCLUDE REGEX "BUILD_INTERFACE")
    string(REPLACE "couplet::" "couplet_" links "${links}")
    string(REGEX MATCHALL "couplet_[a-z0-9_]+" ours "${links}")
    string(REGEX MATCHALL "[A-Za-z0-9_]+::" others "${links}")
    list(APPEND pending ${ours})
    list(APPEND packages ${others})
  endwhile()
  install(EXPORT ${part} NAMESPACE couplet:: FILE couplet-${part}-targets.cmake
          DESTINATION ${package_folder} COMPONENT development)

  list(REMOVE_DUPLICATES packages)
  list(TRANSFORM packages REPLACE "::" "")
  # Most packages are named like their targets' namespace.
  list(TRANSFORM packages REPLACE "^protobuf$" "Protobuf")
  list(TRANSFORM packages REPLACE "^CUDA$" "CUDAToolkit")
  list(SORT packages)
  list(TRANSFORM packages REPLACE ".+" "find_dependency(\\0)")
  list(JOIN packages "\n" calls)
  set(${part}_dependencies "${calls}" PARENT_SCOPE)
endfunction()

# Installs the programs that `folder` defines.
function(couplet_install_programs folder)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  foreach(target ${targets})
    get_target_property(type ${target} TYPE)
    if(type STREQUAL EXECUTABLE)
      install(TARGETS ${target} RUNTIME COMPONENT runtime)
    endif()
  endforeach()
endfunction()

couplet_export(core)
install(DIRECTORY core DESTINATION include/couplet COMPONENT development
        FILES_MATCHING PATTERN "*.h")

if(COUPLET_SERVICE)
  couplet_export(client)
  install(DIRECTORY client/cpp DESTINATION include/couplet/client COMPONENT development
          FILES_MATCHING PATTERN "*.h")
  install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/couplet DESTINATION include COMPONENT development
          FILES_MATCHING PATTERN "*.pb.h")
  install(DIRECTORY proto/couplet DESTINATION ${CMAKE_INSTALL_DATADIR}/couplet/proto
          COMPONENT runtime FILES_MATCHING PATTERN "*.proto")
  foreach(folder server client/cli client/load)
    couplet_install_programs(${folder})
  endforeach()
endif()
install(FILES LICENSE TYPE DOC RENAME copyright COMPONENT runtime)

configure_package_config_file(cmake/couplet-config.cmake.in couplet-config.cmake
                              INSTALL_DESTINATION ${package_folder} NO_SET_AND_CHECK_MACRO)
write_basic_package_version_file(couplet-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/couplet-config.cmake
              ${PROJECT_BINARY_DIR}/couplet-config-version.cmake
        DESTINATION ${package_folder} COMPONENT development)

if(COUPLET_SERVICE AND PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_COMPONENTS_ALL runtime)
  set(CPACK_DEB_COMPONENT_INSTALL ON)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The Couplet project")
  string(CONCAT CPACK_DEBIAN_PACKAGE_DESCRIPTION
         "The server, the command-line client, the load generator and the .proto files\n"
         "for coupled draws, coupled resampling and unbiased Markov chain estimates.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME couplet)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
  include(CPack)
endif()
