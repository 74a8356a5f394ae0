# Settings for every target that is built from the product's source. Tests do without the warnings.
function(heapwright_source_target target)
  target_include_directories(${target} PRIVATE
    "${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/allocator/include"
    "${PROJECT_SOURCE_DIR}/runtime/include")
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wconversion $<$<BOOL:${HEAPWRIGHT_WERROR}>:-Werror>
    "-ffile-prefix-map=${PROJECT_SOURCE_DIR}/=")
endfunction()
