#include "net/rtp/socket.h"

#include <glib.h>
#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <memory>

#include "common/refs.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr int kMostPort = 65535 - (kPorts - 1);
/// A keyframe can come as one burst. The system gives no more than it allows.
constexpr int kBufferBytes = 8 << 20;

bool set_option(int descriptor, int level, int name, int value) {
  return setsockopt(descriptor, level, name, &value, sizeof(value)) == 0;
}

}  // namespace

Address Address::of_uri(const std::string& uri, int least_port) {
  const std::unique_ptr<GUri, Calls<g_uri_unref>> parts(
      g_uri_parse(uri.c_str(), G_URI_FLAGS_NONE, nullptr));
  const char* host = parts ? g_uri_get_host(parts.get()) : nullptr;
  if (host == nullptr || *host == 0 || g_strcmp0(g_uri_get_scheme(parts.get()), "rtp") != 0 ||
      g_uri_get_port(parts.get()) < least_port || g_uri_get_port(parts.get()) > kMostPort) {
    throw InvalidInput(text("uri is '", uri, "'; it needs a host and a port from ", least_port,
                            " to ", kMostPort, ", as in rtp://127.0.0.1:5004"));
  }
  addrinfo hints{};
  hints.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host, nullptr, &hints, &found); error != 0) {
    throw InvalidInput(text("cannot find the host '", host, "': ", gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, Calls<freeaddrinfo>> owner(found);
  const addrinfo* best = found;
  while (best->ai_family != AF_INET && best->ai_next != nullptr) best = best->ai_next;
  Address address;
  std::memcpy(&address.storage_, best->ai_addr, address.size_ = best->ai_addrlen);
  return address.with_port(g_uri_get_port(parts.get()));
}

// Both families have the port in the same place.
int Address::port() const { return ntohs(reinterpret_cast<const sockaddr_in*>(raw())->sin_port); }

Address Address::with_port(int port) const {
  Address other = *this;
  reinterpret_cast<sockaddr_in*>(other.raw())->sin_port = htons(port);
  return other;
}

PacketView Address::host() const {
  if (storage_.ss_family == AF_INET6)
    return reinterpret_cast<const sockaddr_in6*>(raw())->sin6_addr.s6_addr;
  return {reinterpret_cast<const uint8_t*>(&reinterpret_cast<const sockaddr_in*>(raw())->sin_addr),
          4};
}

bool Address::is_loopback() const {
  return host().size() == 4 ? host()[0] == IN_LOOPBACKNET
                            : std::ranges::equal(host(), in6addr_loopback.s6_addr);
}

bool Address::is_multicast() const {
  return host().size() == 4 ? host()[0] >> 4 == 14 : host()[0] == 0xFF;
}

bool Address::has_host_of(const Address& other) const {
  return std::ranges::equal(host(), other.host());
}

std::string Address::name() const {
  std::array<char, NI_MAXHOST> digits{};
  getnameinfo(raw(), size_, digits.data(), digits.size(), nullptr, 0, NI_NUMERICHOST);
  return text(digits.data(), " port ", port());
}

Address Address::own_address() const {
  Address any = with_port(0);
  std::fill_n(const_cast<uint8_t*>(any.host().data()), any.host().size(), 0);
  const Socket probe(any);
  // Nothing is sent.
  if (connect(probe.descriptor(), raw(), size_) != 0) return any;
  // Any, so that a sender goes on when its own address changes.
  return probe.address().is_loopback() ? probe.address().with_port(0) : any;
}

Socket::Socket(const Address& local)
    : descriptor_(socket(local.storage_.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
  group_req group{};
  group.gr_group = local.storage_;
  const int level = local.storage_.ss_family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6;
  set_option(descriptor_, SOL_SOCKET, SO_RCVBUF, kBufferBytes);
  set_option(descriptor_, SOL_SOCKET, SO_SNDBUF, kBufferBytes);
  set_option(descriptor_, SOL_SOCKET, SO_BROADCAST, 1);
  set_option(descriptor_, SOL_SOCKET, SO_TIMESTAMP, 1);
  if (descriptor_ >= 0 &&
      set_option(descriptor_, SOL_SOCKET, SO_REUSEADDR, local.is_multicast() ? 1 : 0) &&
      bind(descriptor_, local.raw(), local.size_) == 0 &&
      (!local.is_multicast() ||
       setsockopt(descriptor_, level, MCAST_JOIN_GROUP, &group, sizeof(group)) == 0)) {
    return;
  }
  const int error = errno;
  if (descriptor_ >= 0) close(descriptor_);
  throw InvalidInput(text("cannot listen on ", local.name(), ": ", g_strerror(error)));
}

Socket::~Socket() { close(descriptor_); }

Address Socket::address() const {
  Address own;
  getsockname(descriptor_, own.raw(), &own.size_);
  return own;
}

void Socket::send(const std::vector<Letter>& letters) const {
  std::vector<iovec> bodies(letters.size());
  std::vector<mmsghdr> messages(letters.size());
  for (size_t k = 0; k < letters.size(); ++k) {
    bodies[k] = {const_cast<uint8_t*>(letters[k].bytes.data()), letters[k].bytes.size()};
    msghdr& header = messages[k].msg_hdr;
    header.msg_name = const_cast<sockaddr*>(letters[k].to.raw());
    header.msg_namelen = letters[k].to.size_;
    header.msg_iov = &bodies[k];
    header.msg_iovlen = 1;
  }
  // A first failure may only report that an earlier packet was refused.
  bool has_failed = false;
  for (std::span<mmsghdr> rest = messages; !rest.empty();) {
    const int sent = sendmmsg(descriptor_, rest.data(), rest.size(), 0);
    rest = rest.subspan(sent > 0 ? sent : has_failed ? 1 : 0);
    has_failed = sent <= 0 && !has_failed;
  }
}

void Socket::keep_refusals() const {
  if (!set_option(descriptor_, IPPROTO_IPV6, IPV6_RECVERR, 1))
    set_option(descriptor_, IPPROTO_IP, IP_RECVERR, 1);
}

bool Socket::take_refusals() const {
  bool has_any = false;
  for (msghdr message{}; recvmsg(descriptor_, &message, MSG_ERRQUEUE) >= 0;) has_any = true;
  return has_any;
}

std::optional<Socket::Received> Socket::receive() const {
  std::array<uint8_t, 65536> bytes;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timeval))> extra{};
  Received got{{}, {}, 0};
  iovec room{bytes.data(), bytes.size()};
  msghdr message{};
  message.msg_name = got.from.raw();
  message.msg_namelen = got.from.size_;
  message.msg_iov = &room;
  message.msg_iovlen = 1;
  message.msg_control = extra.data();
  message.msg_controllen = extra.size();
  const ssize_t size = recvmsg(descriptor_, &message, 0);
  if (size < 0) return std::nullopt;
  got.bytes.assign(bytes.begin(), bytes.begin() + size);
  got.from.size_ = message.msg_namelen;
  got.time = link_time();
  // A busy machine's own delay is no queue on the link.
  if (const cmsghdr* stamp = CMSG_FIRSTHDR(&message);
      stamp != nullptr && stamp->cmsg_type == SCM_TIMESTAMP) {
    timeval came{};
    std::memcpy(&came, CMSG_DATA(stamp), sizeof(came));
    const gint64 age = g_get_real_time() - came.tv_sec * G_USEC_PER_SEC - came.tv_usec;
    if (age > 0 && age < G_USEC_PER_SEC) got.time -= static_cast<double>(age) / G_USEC_PER_SEC;
  }
  return got;
}

void wait_for(const std::vector<const Socket*>& sockets, int milliseconds) {
  std::vector<pollfd> watched;
  watched.reserve(sockets.size());
  for (const Socket* each : sockets) watched.push_back({each->descriptor(), POLLIN, 0});
  poll(watched.data(), watched.size(), milliseconds);
}

}  // namespace mvd::gst
