#include "server/security/identity.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509.h>

#include <ctime>
#include <memory>

#include "absl/cleanup/cleanup.h"
#include "core/base/status.h"

namespace couplet::server {
namespace {

using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;
using Key = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;

Bio OpenText(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free};
}

// Without this, OpenSSL would ask at the terminal.
int NoPassword(char* /*out*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; }

// Null unless every certificate in `pem` is whole, which a half-written file's are not.
Certificate FirstCertificate(const std::string& pem) {
  const Bio input = OpenText(pem);
  const auto next = [&] {
    return Certificate(PEM_read_bio_X509(input.get(), nullptr, NoPassword, nullptr), X509_free);
  };
  Certificate first = next();
  while (next()) continue;
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) first.reset();
  return first;
}

}  // namespace

absl::StatusOr<absl::Time> CheckIdentity(const Identity& identity) {
  const absl::Cleanup forget_errors = ERR_clear_error;
  const Certificate certificate = FirstCertificate(identity.certificates);
  if (!certificate) return Invalid("--tls-cert is not a file of PEM certificates");
  const Key key(PEM_read_bio_PrivateKey(OpenText(identity.key).get(), nullptr, NoPassword, nullptr),
                EVP_PKEY_free);
  if (!key) return Invalid("--tls-key is not a PEM private key without a password");
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    return Invalid("--tls-key is not the key of the first certificate in --tls-cert");
  }
  if (!identity.client_authorities.empty() && !FirstCertificate(identity.client_authorities)) {
    return Invalid("--tls-client-ca is not a file of PEM certificates");
  }
  std::tm expiry{};
  if (ASN1_TIME_to_tm(X509_get0_notAfter(certificate.get()), &expiry) != 1) {
    return Invalid("--tls-cert has no readable expiry time");
  }
  return absl::FromTM(expiry, absl::UTCTimeZone());
}

}  // namespace couplet::server
