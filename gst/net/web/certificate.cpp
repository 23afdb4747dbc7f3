#include "net/web/certificate.h"

#include <gnutls/crypto.h>
#include <gnutls/x509.h>
#include <array>

#include <filesystem>
#include <set>

#include "common/words.h"
#include "image/error.h"

namespace mvd::gst {
namespace {

constexpr std::time_t kDay = std::time_t{24} * 3600;
/// Apple's systems trust none that lasts over 825 days.
constexpr std::time_t kLifetime = 820 * kDay;

void must(int status) {
  if (status < 0) throw Unsupported(text("cannot make a certificate: ", gnutls_strerror(status)));
}

std::string taken(gnutls_datum_t& pem) {
  std::string lines(reinterpret_cast<char*>(pem.data), pem.size);
  gnutls_free(pem.data);
  return lines;
}

void add_name(gnutls_x509_crt_t certificate, const std::string& host) {
  if (const GioRef<GInetAddress> address{g_inet_address_new_from_string(host.c_str())}) {
    must(gnutls_x509_crt_set_subject_alt_name(
        certificate, GNUTLS_SAN_IPADDRESS, g_inet_address_to_bytes(address.get()),
        g_inet_address_get_native_size(address.get()), GNUTLS_FSAN_APPEND));
  } else {
    must(gnutls_x509_crt_set_subject_alt_name(certificate, GNUTLS_SAN_DNSNAME, host.data(),
                                              host.size(), GNUTLS_FSAN_APPEND));
  }
}

/// With its key.
std::string new_pem(const std::string& host) {
  gnutls_x509_privkey_t key = nullptr;
  must(gnutls_x509_privkey_init(&key));
  const std::unique_ptr<gnutls_x509_privkey_int, Calls<gnutls_x509_privkey_deinit>> own_key(key);
  must(gnutls_x509_privkey_generate(key, GNUTLS_PK_ECDSA,
                                    GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), 0));
  gnutls_x509_crt_t made = nullptr;
  must(gnutls_x509_crt_init(&made));
  const std::unique_ptr<gnutls_x509_crt_int, Calls<gnutls_x509_crt_deinit>> own_made(made);
  std::array<uint8_t, 16> serial{};
  must(gnutls_rnd(GNUTLS_RND_NONCE, serial.data(), serial.size()));
  serial[0] = 0x40 | (serial[0] & 0x3F);  // It must be positive, with no leading zero.
  // A viewer's clock may be behind.
  const std::time_t start = std::time(nullptr) - kDay;
  must(gnutls_x509_crt_set_version(made, 3));
  must(gnutls_x509_crt_set_serial(made, serial.data(), serial.size()));
  must(gnutls_x509_crt_set_dn(made, "CN=mvd", nullptr));
  must(gnutls_x509_crt_set_activation_time(made, start));
  must(gnutls_x509_crt_set_expiration_time(made, start + kLifetime));
  must(gnutls_x509_crt_set_key(made, key));
  must(gnutls_x509_crt_set_key_purpose_oid(made, GNUTLS_KP_TLS_WWW_SERVER, 0));
  for (const std::string& name : std::set<std::string>{host, "localhost", "127.0.0.1"})
    add_name(made, name);
  must(gnutls_x509_crt_sign2(made, made, key, GNUTLS_DIG_SHA256, 0));
  gnutls_datum_t pem{};
  must(gnutls_x509_crt_export2(made, GNUTLS_X509_FMT_PEM, &pem));
  const std::string first = taken(pem);
  must(gnutls_x509_privkey_export2_pkcs8(key, GNUTLS_X509_FMT_PEM, nullptr, GNUTLS_PKCS_PLAIN,
                                         &pem));
  return first + taken(pem);
}

bool has_expired(GTlsCertificate* certificate) {
  const std::unique_ptr<GDateTime, Calls<g_date_time_unref>> end(
      g_tls_certificate_get_not_valid_after(certificate));
  return end && g_date_time_to_unix(end.get()) < std::time(nullptr);
}

}  // namespace

GioRef<GTlsCertificate> load_certificate(const std::string& path, const std::string& key) {
  if (g_tls_backend_supports_tls(g_tls_backend_get_default()) == FALSE)
    throw Unsupported("https:// needs the package glib-networking");
  Trouble trouble;
  GioRef<GTlsCertificate> certificate(g_tls_certificate_new_from_files(
      path.c_str(), (key.empty() ? path : key).c_str(), trouble.out()));
  if (certificate) return certificate;
  throw InvalidInput(
      text("cannot use the certificate in '", path, key.empty() ? "" : "' and '", key, "': ",
           trouble.get()->domain == G_FILE_ERROR
               ? trouble.message()
               : "it must be PEM, with its own key in it or in tls-key, and no passphrase"));
}

GioRef<GTlsCertificate> own_certificate(const std::string& host) {
  const auto path = std::filesystem::path(g_get_user_state_dir()) / "mvd" / "certificate.pem";
  if (std::filesystem::exists(path)) {
    GioRef<GTlsCertificate> kept = load_certificate(path, {});
    if (!has_expired(kept.get())) return kept;
  }
  const std::string pem = new_pem(host);
  std::error_code unheeded;
  std::filesystem::create_directories(path.parent_path(), unheeded);
  Trouble trouble;
  // The key is for its owner alone.
  if (g_file_set_contents_full(path.c_str(), pem.data(), std::ssize(pem),
                               G_FILE_SET_CONTENTS_CONSISTENT, 0600, trouble.out()) == FALSE) {
    throw InvalidInput(text("cannot keep a certificate: ", trouble.message(), "; give tls-cert"));
  }
  return load_certificate(path, {});
}

std::string fingerprint_of(GTlsCertificate* certificate) {
  GByteArray* given = nullptr;
  g_object_get(certificate, "certificate", &given, nullptr);
  const std::unique_ptr<GByteArray, Calls<g_byte_array_unref>> bytes(given);
  return Chars(g_compute_checksum_for_data(G_CHECKSUM_SHA256, bytes->data, bytes->len)).get();
}

}  // namespace mvd::gst
