- id: aclmin-check
  name: aclmin check
  description: Finds hidden, redundant and conflicting rules in access lists.
  entry: aclmin check
  language: python
  files: \.(acl|cfg|nft|rules)$
