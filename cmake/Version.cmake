# SPDX-License-Identifier: MPL-2.0

# Sets <result> to the major.minor.patch that <header> defines.
function(mlnbicgstabt_read_version header result)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
  file(READ "${header}" text)
  set(numbers "")
  foreach(part MAJOR MINOR PATCH)
    if(NOT text MATCHES "#define MLNBICGSTABT_VERSION_${part} +([0-9]+)")
      message(FATAL_ERROR "${header} does not define MLNBICGSTABT_VERSION_${part}.")
    endif()
    list(APPEND numbers ${CMAKE_MATCH_1})
  endforeach()
  list(JOIN numbers . version)
  set(${result} ${version} PARENT_SCOPE)
endfunction()
