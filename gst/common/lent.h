// C++ objects that an element gives to another that it has made, before that one starts.
#pragma once

#include <gst/gst.h>

#include <memory>

namespace mvd::gst {

/// `T::kLoanKey` tells it from others.
template <class T>
void lend(GstElement* to, std::shared_ptr<T> object) {
  g_object_set_data_full(G_OBJECT(to), T::kLoanKey, new std::shared_ptr(std::move(object)),
                         [](gpointer lent) { delete static_cast<std::shared_ptr<T>*>(lent); });
}

/// Null if there is none.
template <class T>
std::shared_ptr<T> lent_to(GstElement* element) {
  const auto* lent =
      static_cast<std::shared_ptr<T>*>(g_object_get_data(G_OBJECT(element), T::kLoanKey));
  return lent != nullptr ? *lent : nullptr;
}

}  // namespace mvd::gst
