# Addresses, registration numbers and bank accounts are the office's to enter.
hngas: 東日本ガス株式会社
yugawara: 湯河原瓦斯株式会社
tosai: 東彩ガス株式会社
