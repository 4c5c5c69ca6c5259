# Writes each of the files IMAGES into images.h as an array. PTX needs the NUL at its end, and a cubin its alignment.
file(WRITE images.h "")
foreach(image ${IMAGES})
  get_filename_component(name ${image} NAME_WE)
  file(READ ${image} bytes HEX)
  string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
  file(APPEND images.h "static _Alignas(16) const unsigned char Image_${name}[] = {${bytes}0};\n")
endforeach()
