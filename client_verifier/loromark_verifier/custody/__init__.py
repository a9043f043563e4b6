"""Evidence that a third party can check: certificates, bundles, disclosures and the audit."""
